"""Naming the usual slips: make each usual repair to the student's code, and see whether it then passes."""

import ast
import copy
import inspect
import itertools
import re
import sys
import textwrap
from collections.abc import Callable
from typing import Any

import numpy as np

from .grading import PASSED, Task, Verdict, close, grade

ADVICE = {
    "transpose": "A transpose stands where the Hermitian is needed. MATLAB's X' is X.conj().T in NumPy.",
    "star": "* multiplies entry by entry, like MATLAB's .*; the matrix product is @.",
    "matmul": "@ is the matrix product; the product entry by entry, ⊙, is *.",
    "nats": "The answer is in nats, not bits. Use np.log2, or divide by np.log(2).",
    "decibel": "10 and 20 are mixed up: dB are 10 log10 of a power, and 20 log10 of an amplitude.",
    "conjugate": "A conjugate is lost, or there is one too many.",
    "square": "A square is missing. A power is the square of an amplitude: abs(x) ** 2.",
    "angles": "These are angles, but phi holds coefficients. Return np.exp(1j * theta).",
    "modulus": "The phases are right, but each modulus must be 1. Divide each entry by its own abs.",
    "size": "A size is written as a number, and fits only the first input. Take it from a .shape.",
}
_STEPS = 20_000  # lines that a repaired function may run, since a repair can make a loop endless


def _conjugated(node: Any) -> ast.expr:
    return ast.Call(ast.Name("_conj", ast.Load()), [node], [])


def _repair(slip: str, node: ast.AST) -> ast.expr | None:
    """What the node would be without this slip, if it could hold it."""
    match slip, node:
        case "transpose", ast.Attribute(attr="T" | "mT") | ast.Call(
            func=ast.Attribute(attr="transpose" | "swapaxes")
        ):
            return _conjugated(node)
        case "star", ast.BinOp(left, ast.Mult(), right) if not isinstance(left, ast.Constant):
            return ast.BinOp(left, ast.MatMult(), right)
        case "matmul", ast.BinOp(left, ast.MatMult(), right):
            return ast.BinOp(left, ast.Mult(), right)
        case "nats", ast.Attribute(value, "log"):
            return ast.Attribute(value, "log2", ast.Load())
        case "decibel", ast.Constant(10 | 20 as factor):
            return ast.Constant(30 - factor)
        case "square", ast.BinOp(op=ast.Add()) | ast.Call(
            func=ast.Name("abs") | ast.Attribute(attr="abs" | "absolute" | "norm")
        ):
            return ast.BinOp(node, ast.Pow(), ast.Constant(2))
        case "conjugate", ast.Name(ctx=ast.Load()) | ast.Call() | ast.BinOp():
            return _conjugated(node)
    return None


class _Repairer(ast.NodeTransformer):
    def __init__(self, slip: str, chosen: list[ast.AST]) -> None:
        self.slip, self.chosen = slip, chosen

    def visit(self, node: ast.AST) -> Any:
        self.generic_visit(node)
        return _repair(self.slip, node) if node in self.chosen else node


def _passes(task: Task, tree: ast.Module, function: Any) -> bool:
    names = function.__globals__ | dict(inspect.getclosurevars(function).nonlocals) | {"_conj": np.conj}
    steps, previous = itertools.count(), sys.gettrace()

    def watch(frame: Any, event: str, argument: Any) -> Any:
        if frame.f_code.co_filename != "<repaired>":
            return None
        if next(steps) > _STEPS:
            raise TimeoutError
        return watch

    sys.settrace(watch)
    try:
        exec(compile(ast.fix_missing_locations(tree), "<repaired>", "exec"), names)
        return grade(task, names[function.__name__]).status == PASSED
    except Exception:
        return False
    finally:
        sys.settrace(previous)


def _by_repair(task: Task, function: Any) -> tuple[str, str] | None:
    try:
        source = textwrap.dedent(inspect.getsource(function))
        tree = ast.parse(source)
    except (OSError, TypeError, SyntaxError):
        return None
    for slip in ADVICE:
        sites = [i for i, node in enumerate(ast.walk(tree)) if _repair(slip, node)]
        sizes = [1] if slip == "conjugate" else range(1, len(sites) + 1)
        choices = itertools.chain.from_iterable(itertools.combinations(sites, n) for n in sizes)
        for choice in itertools.islice(choices, 200):
            nodes: list[Any] = list(ast.walk(repaired := copy.deepcopy(tree)))
            line = source.splitlines()[nodes[choice[0]].lineno - 1].strip()
            if _passes(task, _Repairer(slip, [nodes[i] for i in choice]).visit(repaired), function):
                return slip, line
    return None


def _by_conversion(task: Task, function: Any) -> str | None:
    """A slip in the form of a phi: the answer passes once it is converted."""
    conversions = {
        "angles": lambda answer: np.exp(1j * answer) if np.isrealobj(answer) else None,
        "modulus": lambda answer: answer / abs(answer) if np.iscomplexobj(answer) else None,
    }
    for slip, convert in conversions.items():
        if (
            grade(task, lambda *inputs, convert=convert: convert(np.asarray(function(*inputs)))).status
            == PASSED
        ):
            return slip
    return None


def _by_value(verdict: Verdict) -> str | None:
    if isinstance(verdict.got, Exception):
        return "star" if "could not be broadcast" in str(verdict.got) and verdict.trial == 0 else None
    try:
        got, expected = np.asarray(verdict.got, complex), np.asarray(verdict.expected, complex)
    except (TypeError, ValueError):
        return None
    likely = {"nats": expected * np.log(2), "conjugate": expected.conj(), "square": np.sqrt(expected)}
    return next((slip for slip, value in likely.items() if close(got, value, 1e-6)), None)


def _fixed_size(function: Any, verdict: Verdict) -> tuple[str, str] | None:
    try:
        found = re.search(
            r"^[^#\n]*\b(eye|identity|zeros|ones)\(\(?\s*\d.*", inspect.getsource(function), re.M
        )
    except (OSError, TypeError):
        return None
    return ("size", found[0].strip()) if found and verdict.trial else None


def diagnose(task: Task, function: Callable[..., Any], verdict: Verdict) -> str:
    """Advice on a wrong answer, or nothing if it shows none of the usual slips."""
    if slip := _by_conversion(task, function):
        return ADVICE[slip]
    if found := _by_repair(task, function) or _fixed_size(function, verdict):
        return f"{ADVICE[found[0]]} Look at: {found[1]}"
    slip = _by_value(verdict)
    return f"Perhaps: {ADVICE[slip]}" if slip else ""
