"""The names under which things show and pickle, and those that release 0.1.0 gave them."""

import inspect
import sys
import typing
from types import ModuleType
from typing import Any

# Its pickles name these modules, and its installed command imports main from the last.
_FORMER_MODULES = (
    "_channel_files _channels _drawing _report _scenarios _solution _solution_files _solve _summary _surface "
    "_sweep _sweep_result _warm_up _cli"
)


def publish(package: ModuleType) -> None:
    """Make ``package`` the home of all that it offers, and answer for the modules that were."""
    for name in package.__all__:
        if inspect.isclass(offered := getattr(package, name)):
            offered.__annotations__ = typing.get_type_hints(offered)  # while its own module can be asked
        if callable(offered) and not offered.__module__.endswith(".rates"):
            offered.__module__ = package.__name__

    def former(name: str) -> Any:
        if name == "main":
            from ._command import main

            return main
        if name.startswith("__"):
            raise AttributeError(name)
        return getattr(package, name)

    for name in _FORMER_MODULES.split():
        module = ModuleType(f"{package.__name__}.{name}")
        vars(module)["__getattr__"] = former
        sys.modules[module.__name__] = module
