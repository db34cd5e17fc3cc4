"""Finding the cause of a wrong answer. A cause is named only where there is evidence for it.

The evidence is an exception that has one meaning, a repair after which the function passes, or a result that
is the same simple transform of the right one for all inputs.
"""

import ast
import inspect
import itertools
import re
import textwrap
import time
import types
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from . import habits, repairs
from .advice import ADVICE
from .grading import PASSED, Task, Verdict, answers, cases, close, drops_imaginary_parts, grade
from .running import EndlessLoop, called_by, names_of, time_limit
from .tasks import TASKS

Function = Callable[..., Any]
Choice = tuple[repairs.Repair, ...]  # repairs that are made together

_PATIENCE = 5.0  # seconds of the processor for all repairs, which is about as long as a student will wait
_REPAIRED_SECONDS = 0.05  # for one run of repaired code, since a repair can make a loop endless
# The most groups of one size, and pairs, to try for one kind of mistake. More would leave others no time.
_MOST_GROUPS, _MOST_PAIRS = 120, 150
_EXCEPTIONS = {
    r"bitwise_xor|for \^": "caret",
    r"'numpy.ndarray' object is not callable": "brackets",
    r"no attribute 'H'": "transpose",
    r"Cannot cast ufunc .* from dtype\('complex": "real array",
    r"(argument must be|can't convert|be real number,).*complex": "real array",
    r"Cannot interpret '\d+' as a data type": "shape tuple",
    r"module 'numpy' has no attribute '(inv|det|norm|solve|eig|pinv|length|numel|j|i)'": "prefix",
}
_TRANSFORMS: dict[str, list[Function]] = {  # of the right result
    "own signal": [lambda x: x / (1 + x)],
    "logarithm": [lambda x: x * np.log(2), lambda x: x * np.log10(2)],
    "linear": [lambda x: 10 * np.log10(x), lambda x: 10 ** (x / 10)],
    "conjugate": [np.conj],
    "sign": [np.negative],
    "square": [np.sqrt, np.square],
    "turned": [np.transpose],
    "inverted": [np.linalg.inv],
}


def earlier_cause(task: Task, function: Function) -> str:
    """Name the student's earlier functions that this one calls, and that do not pass."""
    called = called_by(function).items()
    wrong = {
        name: TASKS[name] for name, f in called if name in TASKS and grade(TASKS[name], f).status != PASSED
    }
    if not wrong:
        return ""
    names = dict(names_of(function))
    for name, f in [*called, (function.__name__, function)]:
        names[name] = types.FunctionType(f.__code__, names, name, f.__defaults__, f.__closure__)
    names |= {name: earlier.reference for name, earlier in wrong.items()}
    listed = " and ".join(wrong)
    if grade(task, names[function.__name__], may_borrow=True).status == PASSED:
        return f"This function is right. It fails only because it calls your {listed}: mend that first."
    return f"It calls your {listed}, which does not pass yet: mend that first."


def _by_exception(error: Any) -> str | None:
    if isinstance(error, EndlessLoop):
        return "endless"
    if isinstance(error, NameError):
        if error.name == "end":
            return "last"
        is_known = hasattr(np, error.name or "") or hasattr(np.linalg, error.name or "")
        return "prefix" if is_known or error.name in ("i", "j") else None
    if isinstance(error, Exception):
        return next((kind for text, kind in _EXCEPTIONS.items() if re.search(text, str(error))), None)
    return None


def _by_source(error: Any, tree: ast.Module) -> str | None:
    """Read the exception together with the code, where its text alone could mean several things."""
    code = ast.unparse(tree)
    if "not callable" in str(error) and re.search(r"\.(real|imag|T|shape|size)\(\d?\)", code):
        return "attribute"
    if re.search("only (length|size|0-dim)|must be real number", str(error)) and "math." in code:
        return "scalar only"
    if isinstance(error, TypeError | np.exceptions.AxisError) and re.search(
        r"np\.(max|min)\([^()=]+, [^()=]+\)", code
    ):
        return "elementwise extreme"
    return None


def _passes_converted(task: Task, function: Function, convert: Function) -> bool:
    return grade(task, lambda *inputs: convert(np.asarray(function(*inputs)))).status == PASSED


def _by_conversion(task: Task, function: Function) -> str | None:
    """Find a slip in the form of a phi: the answer passes once it is converted."""
    if _passes_converted(task, function, lambda x: np.exp(1j * x) if np.isrealobj(x) else None):
        return "angles"
    if _passes_converted(task, function, lambda x: x / abs(x) if np.iscomplexobj(x) else None):
        return "modulus"
    return None


def _by_unused_argument(task: Task, function: Function, tree: ast.Module) -> str:
    """Name a number or an array that the code never reads."""
    read = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
    given = cases(task, 0)[0][0].items()
    for own, (name, value) in zip(inspect.signature(function).parameters, given, strict=False):
        if name == "channels" and own in read and "noise_power" not in ast.unparse(tree):
            return ADVICE["fixed noise"]
        if own not in read and not callable(value):
            return (
                ADVICE["noise"] if name == "noise_power" else f"The result needs {own}, which is never used."
            )
    return ""


class _Assignments(ast.NodeTransformer):
    """Writes x += y as x = x + y, so that the repairs of a sum apply."""

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.AST:
        new = ast.parse(
            f"{ast.unparse(node.target)} = {ast.unparse(ast.BinOp(node.target, node.op, node.value))}"
        )
        return ast.increment_lineno(new.body[0], node.lineno - 1)


def _source(function: Function) -> tuple[ast.Module, list[str]]:
    """Return the code of the function and of its helpers, and how to quote each of its lines."""
    text, quotes = "", []
    for f in [function, *(f for name, f in called_by(function).items() if name not in TASKS)]:
        with suppress(OSError, TypeError, SyntaxError):
            lines, first = inspect.getsourcelines(f)
            ast.parse(own := textwrap.dedent("".join(lines)).rstrip("\n") + "\n")
            text += own
            quotes += [f"line {first + i}: {line.strip()}" for i, line in enumerate(own.splitlines())]
    return _Assignments().visit(ast.parse(text)), quotes


def _passes(task: Task, function: Function, code: str) -> bool:
    names = names_of(function) | dict(inspect.getclosurevars(function).nonlocals) | repairs.HELPERS
    try:
        with time_limit(names, _REPAIRED_SECONDS):
            exec(code, names)
        of_task = next(name for name, other in TASKS.items() if other is task)  # which a lambda lacks
        repaired = names[function.__name__ if function.__name__ in names else of_task]
        return grade(task, repaired, seconds=_REPAIRED_SECONDS).status == PASSED
    except (Exception, EndlessLoop):
        return False


def _choices(kind: str, found: list[repairs.Repair]) -> Iterator[Choice]:
    """Yield each of these repairs alone. For a habit, also yield all together, and then a few at a time."""
    yield from itertools.combinations(found, 1)
    if kind in repairs.HABITS:
        for count in dict.fromkeys([len(found), 2, 3, 4]):  # without repeating a count
            if count > 1:
                yield from itertools.islice(itertools.combinations(found, count), _MOST_GROUPS)


def _same_repair_twice(found: list[repairs.Repair]) -> Iterator[Choice]:
    """Yield one repair at two places, as a conjugate that is lost in both terms of a sum needs."""
    for _, alike in itertools.groupby(found, key=lambda repair: repair[-1]):  # by what the repair writes
        yield from itertools.islice(itertools.combinations(alike, 2), _MOST_PAIRS)


def _trials(possible: dict[str, list[repairs.Repair]]) -> Iterator[tuple[list[str], Iterator[Choice]]]:
    """Yield kinds of mistake, each with the choices of repairs that would show it. The likeliest come first.

    ``possible`` has, for each kind of mistake, the repairs that fit the student's code.
    """
    for kind, found in possible.items():
        yield [kind], _choices(kind, found)
    for kind in ("square", "conjugate", "sign"):
        yield [kind], _same_repair_twice(possible[kind])
    for first, second in itertools.combinations(repairs.HABITS, 2):  # two different habits at once
        both = itertools.product(_choices(first, possible[first]), _choices(second, possible[second]))
        yield [first, second], (one + other for one, other in both)


def _by_repair(task: Task, function: Function, tree: ast.Module, quotes: list[str]) -> str:
    """Name the first kind of repair that makes the function pass.

    Quote its lines only if they are certain.
    """
    possible = dict(repairs.possible(tree, list(inspect.signature(function).parameters)))
    end = time.process_time() + _PATIENCE
    for kinds, choices in _trials(possible):
        mended: list[Choice] = []
        for choice in choices:
            if time.process_time() > end or (mended and len(choice) > len(mended[0])):
                break
            if _passes(task, function, repairs.repaired(tree, choice)):
                mended.append(choice)
        if mended:
            certain = set.intersection(*({line for _, line, _, _ in choice} for choice in mended))
            lines = [f"Look at {quotes[line - 1]}" for line in sorted(certain)]
            return "\n".join([*(ADVICE[kind] for kind in kinds), *lines])
    return ""


def _by_value(task: Task, function: Function) -> str:
    """Compare the results for all inputs with simple transforms of the right ones."""
    with suppress(Exception, EndlessLoop), np.errstate(all="ignore"):
        pairs = [(np.asarray(a, complex), np.asarray(b, complex)) for a, b in answers(task, function)]
        for kind, transforms in _TRANSFORMS.items():
            for transform in transforms:
                with suppress(ValueError):
                    if all(close(got, transform(right), 1e-6) for got, right in pairs):
                        return ADVICE[kind]
        for relation, text in [(np.divide, "{:.4g} times the right one"), (np.subtract, "off by {:+.4g}")]:
            values = np.concatenate([np.ravel(relation(got, right)) for got, right in pairs])
            if np.allclose(values, values[0].real, rtol=1e-6) and abs(values[0]) > 1e-6:
                return f"Your result is always {text.format(values[0].real)}. Check the constants."
    return ""


def _by_shape(verdict: Verdict) -> str:
    """Name the first part of the answer that has another shape than the right one."""
    is_pair = isinstance(verdict.expected, tuple) and isinstance(verdict.got, tuple | list)
    for got, expected in zip(verdict.got, verdict.expected, strict=False) if is_pair else [verdict[2:4]]:
        is_comparable = isinstance(got, np.ndarray | list | float) and isinstance(
            expected, np.ndarray | float
        )
        with suppress(ValueError):
            if is_comparable and np.shape(got) != np.shape(expected):
                needed = np.shape(expected) or "one number"
                return f"Your result has the shape {np.shape(got)}, where {needed} is needed."
    return ""


def why_nothing_came(function: Function) -> str:
    """Return advice on a function that has code and yet returned nothing, or "" if it is untouched."""
    kind = habits.why_nothing_came(_source(function)[0]) if inspect.isfunction(function) else None
    return ADVICE[kind] if kind else ""


def diagnose(task: Task, function: Function, verdict: Verdict) -> str:
    """Return advice on a wrong answer, or "" if its cause is unknown."""
    if verdict.fault == "shape":
        return (
            f"{_by_shape(verdict)} The numbers are right, but NumPy would spread them against other arrays."
        )
    if verdict.fault or not inspect.isfunction(function):
        return ADVICE.get(verdict.fault, "")
    tree, quotes = _source(function)
    if kind := _by_source(verdict.got, tree) or _by_exception(verdict.got):
        return ADVICE[kind]
    if found := habits.in_the_code(tree):
        return f"{ADVICE[found[0]]}\nLook at {quotes[found[1] - 1]}"
    if verdict.inputs and drops_imaginary_parts(function, verdict.inputs):
        return ADVICE["real array"]
    if kind := _by_conversion(task, function):
        return ADVICE[kind]
    by_value = _by_value(task, function)
    # Code that stops at an error may be unfinished, so an argument that it lacks is not yet the cause.
    unused = "" if isinstance(verdict.got, Exception) else _by_unused_argument(task, function, tree)
    by_code = quotes and (unused or _by_repair(task, function, tree, quotes))
    # Doubling a constant can stand in for a term that is missing, so the plain fact is safer there.
    if by_code and not (by_code.startswith(ADVICE["factor"]) and "off by" in by_value):
        return by_code
    return by_value or _by_shape(verdict)
