"""The names under which things pickle, and the places where earlier releases offered them."""

import inspect
import sys
from types import ModuleType
from typing import Any

from . import _problem, _scenarios, fading, rates

# Pickles of release 0.1.0 name these modules, and its installed command imports main from the last.
_FORMER_MODULES = (
    "_channel_files _channels _drawing _report _scenarios _solution _solution_files _solve _summary _surface "
    "_sweep _sweep_result _warm_up _cli"
)
# These go past the paper, so their code is not in the paper's modules. They are offered there all the same.
_GUESTS = (
    (rates, _problem, "user_rates weighted_sum_rate"),
    (
        fading,
        _scenarios,
        "SPEED_OF_LIGHT element_positions planar_steering_vector propagation_phase surface_axes",
    ),
)


def publish(package: ModuleType) -> None:
    """Make ``package`` the home of the functions that it offers, and answer for the modules that were."""
    for host, home, names in _GUESTS:
        for name in names.split():
            setattr(host, name, guest := getattr(home, name))
            if inspect.isfunction(guest):
                guest.__module__ = host.__name__
    for name in package.__all__:
        if inspect.isfunction(offered := getattr(package, name)):
            offered.__module__ = package.__name__

    def former(name: str) -> Any:
        if name == "main":
            from ._command import main

            return main
        if name.startswith("__"):
            raise AttributeError(name)
        return getattr(package, name)

    for name in _FORMER_MODULES.split():
        module_name = f"{package.__name__}.{name}"
        if module_name not in sys.modules:  # _scenarios is a folder again, and offers its former names
            sys.modules[module_name] = ModuleType(module_name)
            vars(sys.modules[module_name])["__getattr__"] = former
