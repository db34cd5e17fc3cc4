"""A user's function with its gradient by autograd, and the checks that make that gradient trustworthy."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .._base import UserFunction

VARIABLES = "rates", "power", "H", "F", "phi"  # the arguments that depend on the design
_STEP = 1e-6  # of a central difference, relative to each entry. Its own error is then near 1e-10
_AGREEMENT = 1e-4  # between the two slopes. A lost term that is smaller moves no optimum noticeably
_REMEDY = (
    "Write it with `import autograd.numpy as anp` in place of NumPy, math or SciPy: anp.conj(x), anp.real(x) "
    "and anp.abs(x) for complex arrays, no float() or .item(), and no assignment to entries of an array."
)

Gradients = dict[str, Any]


class Traced:
    """A function of a design. Its gradients are ∂/∂Re + j ∂/∂Im, as in ``toolbox.gradients``."""

    def __init__(self, function: UserFunction, is_complex: bool = False) -> None:
        self.function = function
        self.title = function.title
        self.is_complex = is_complex
        self.variables = [name for name in VARIABLES if name in function.names]

    def value(self, values: Mapping[str, Any]) -> Any:
        """Return the function's value as an array."""
        with np.errstate(all="ignore"):
            return np.asarray(self.function(values), complex if self.is_complex else float)

    def with_pull_back(self, values: Mapping[str, Any]) -> tuple[Any, Callable[[Any], Gradients]]:
        """Return the value, and the function that takes a gradient in the value back to the variables."""
        import autograd.numpy as anp
        from autograd import make_vjp

        def of_variables(point: Any) -> Any:
            result = self.function({**values, **{name: point[i] for i, name in enumerate(self.variables)}})
            result = anp.array(result) if isinstance(result, list | tuple) else result
            if type(result).__module__.startswith("autograd") or not self.variables:
                return result
            # The second term keeps autograd from warning where the function is flat.
            return result + 0 * anp.real(anp.sum(point[0]))

        if not self.variables:
            return self.value(values), lambda _: {}
        with np.errstate(all="ignore"):
            backward, value = make_vjp(of_variables)(tuple(values[name] for name in self.variables))

        def pull_back(gradient: Any) -> Gradients:
            with np.errstate(all="ignore"):  # autograd's gradients are the conjugates of ours
                slopes = backward(np.conj(gradient) + np.zeros_like(value))
            return dict(zip(self.variables, map(np.conj, slopes), strict=True))

        return np.asarray(value), pull_back

    def check(
        self, probes: list[dict[str, Any]], fits: Callable[[tuple[int, ...]], bool], expected: str
    ) -> None:
        """Refuse a function that has no proper value or no true gradient at these designs."""
        defined = [values for values in probes if self._is_defined(values, fits, expected)]
        if not defined:
            raise ValueError(
                f"The {self.title} returned NaN or infinity at each of {len(probes)} random designs. "
                "Check it for the logarithm or the root of a negative number, and for a division by zero."
            )
        for values in defined[:: max(len(defined) // 2, 1)]:
            self._check_gradient(values)

    def _is_defined(
        self, values: dict[str, Any], fits: Callable[[tuple[int, ...]], bool], expected: str
    ) -> bool:
        """Return whether the value is finite, and refuse one of the wrong kind or shape."""
        try:
            with np.errstate(all="ignore"):
                returned = self.function(values)
                value = np.asarray(returned)
        except Exception as error:
            shapes = ", ".join(f"{name} {np.shape(values[name])}" for name in self.variables)
            raise ValueError(
                f"The {self.title} failed ({type(error).__name__}: {error!s:.200}). Its arrays have the "
                f"shapes {shapes}. It may name {', '.join(self.function.offered)}."
            ) from error
        if value.dtype.kind not in "iufc" or not fits(value.shape):
            came = f"shape {value.shape}" if value.dtype.kind in "iufc" else f"{returned!r:.60}"
            raise ValueError(f"The {self.title} returned {came}. Return {expected}.")
        if np.iscomplexobj(value) and not self.is_complex:
            raise ValueError(
                f"The {self.title} returned a complex number. Return a real one: take anp.real(x) of a "
                "Hermitian form, or anp.abs(x) ** 2 for a power."
            )
        return bool(np.isfinite(value).all())

    def _check_gradient(self, values: dict[str, Any]) -> None:
        """Set the gradient in each variable against a central difference in a random direction."""
        random = np.random.default_rng(0)

        def like(x: Any) -> Any:
            real = random.uniform(0.5, 1, np.shape(x))
            return real * np.exp(2j * np.pi * random.random(np.shape(x))) if np.iscomplexobj(x) else real

        try:
            value, pull_back = self.with_pull_back(values)
            weights = like(value) / np.where(value == 0, np.inf, abs(value)) if value.any() else like(value)
            gradients = pull_back(weights)
        except Exception as error:
            raise TypeError(
                f"autograd cannot follow the {self.title} ({type(error).__name__}: {error!s:.200}). {_REMEDY}"
            ) from error
        for name, gradient in gradients.items():
            if not np.isfinite(gradient).all():
                raise ValueError(
                    f"The gradient of the {self.title} in {name} is NaN or infinite, as that of a root or "
                    "a norm is at 0. Use squares, or add a small number under the root."
                )
            step = _STEP * values[name] * like(values[name])
            ahead, behind = (self.value(values | {name: values[name] + sign * step}) for sign in (1, -1))
            measured = np.vdot(weights, ahead - behind).real / 2
            promised = np.vdot(gradient, step).real
            round_off = 1e-11 * np.sum(abs(weights * value))
            if abs(measured - promised) > _AGREEMENT * np.sum(abs(gradient * step)) + round_off:
                raise TypeError(
                    f"autograd cannot follow all of the {self.title}: its gradient in {name} is not the "
                    f"function's slope, which a finite difference shows. {_REMEDY}"
                )
