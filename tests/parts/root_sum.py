"""A whole new objective, to copy into ``toolbox/_problem``."""

import numpy as np

from .objective_parts import TINY, Objective, Slope


class RootSum(Objective):
    """The weighted sum of the rates' square roots."""

    name = "root_sum"
    label = "Sum of root rates", ""

    @staticmethod
    def formula(rates, power, weights=1):
        return float(np.sum(weights * np.sqrt(rates)))

    def slope(self, rates, power):
        """Return the value's logarithm and its derivatives. The rates are (users, designs)."""
        roots, weights = np.sqrt(rates + TINY), self.weights[self.present]
        value = weights @ roots
        return Slope(np.log(value), weights[:, None] / (2 * roots * value), 0.0)
