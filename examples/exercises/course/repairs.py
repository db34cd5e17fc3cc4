"""The usual repairs of an expression. None of them knows a task.

A repair is a pair of templates, in which A, B and C stand for any expressions. It is only a guess. ``slips``
names it only if the student's function passes once it is made.
"""

import ast
import copy
from collections.abc import Iterator
from typing import Any

import numpy as np


def _both_ways(*pairs: tuple[str, str]) -> list[tuple[str, str]]:
    return [*pairs, *((b, a) for a, b in pairs)]


# Where two kinds of repair both succeed, the earlier is named. So the specific ones come first.
_TEMPLATES = {
    "transpose": [(x, f"_np.conj({x})") for x in ("A.T", "A.mT", "A.transpose()", "A.transpose(B)")],
    "star": [("A * B", "A @ B")],
    "matmul": [("A @ B", "A * B"), ("A.dot(B, C)", "B * C"), ("A @ B", "A * B.T")],
    "inverse": [
        ("A ** -1", "_inverse(A)"),
        ("1 / A", "_inverse(A)"),
        ("A / B", "A @ _inverse(B)"),
        ("A / B", "_inverse(B) @ A"),
    ],
    "eye": [("A + B", "_plus_eye(A, B)"), ("A - B", "_plus_eye(A, -B)"), ("A.ones((B, C))", "A.eye(B)")],
    "logarithm": _both_ways(("A.log", "A.log2"), ("A.log10", "A.log2"), ("A.log", "A.log10")),
    "sum": [("sum(A)", "_np.sum(A)")],
    "length": [("len(A)", "_np.size(A)"), ("A.shape[0]", "A.size")],
    "ddof": [
        ("A.std(B)", "A.std(B, ddof=1)"),
        ("A.std()", "A.std(ddof=1)"),
        ("A.var(B)", "A.var(B, ddof=1)"),
    ],
    "decibel": _both_ways(("10 * A", "20 * A"), ("A / 10", "A / 20"), ("-10 * A", "-20 * A")),
    "axis": [
        *_both_ways(("A(B, axis=0)", "A(B, axis=1)"), ("A(axis=0)", "A(axis=1)")),
        *_both_ways(("A.sum(B)", "A.sum(B, axis=1)"), ("A.norm(B)", "A.norm(B, axis=1)")),
        *_both_ways(("A.sum()", "A.sum(axis=1)")),
        ("A(B, axis=0)", "A(B)"),
        ("sum(A)", "_np.sum(A, axis=1)"),
        *(("A.sum(B)", "A.sum(B, axis=0)"), ("A.sum()", "A.sum(axis=0)"), ("A.sum(B, 2)", "A.sum(B, 1)")),
    ],
    "tuple": [("A.eig", "A.eigvalsh"), ("A.eigh", "A.eigvalsh"), ("A.eig(B)", "A.eig(B)[0]")],
    "size": [],  # made from the function's arguments
    "extreme": _both_ways(("A.min", "A.max"), ("min(A)", "max(A)"), ("A(B)[0]", "A(B)[-1]")),
    "index": [
        ("A(1, B + 1)", "A(B)"),
        ("A(1, B)", "A(B)"),
        *(("range(A)", f"range(A {sign} 1)") for sign in "+-"),
        *(("A.arange(B)", f"A.arange(B) {sign} 1") for sign in "+-"),
        *(("A[B]", f"A[B {sign} 1]") for sign in "+-"),
    ],
    "whole": [("A / B", "A // B")],
    "mean": _both_ways(("A.sum", "A.mean")),
    "comparison": _both_ways(("A < B", "A > B"), ("A <= B", "A >= B")),
    "early": [("range(A)", "range(A + 60)"), ("A > B", "A > B * 1e-8")],
    "modulus": [("A / B.norm(C)", "A / abs(C)")],
    "conjugate": [("A", "_conjugate(A)")],
    "sign": [*_both_ways(("A + B", "A - B")), ("A", "-A")],
    "linear": [
        ("10 ** (A / 10)", "A"),
        ("10 * A.log10(B)", "B"),
        ("A", "10 ** (A / 10)"),
        ("A", "10 * _np.log10(A)"),
        ("A", "10 ** (A / 10 - 3)"),
        ("10 ** (A / 10)", "10 ** (A / 10 - 3)"),
    ],
    "square": [
        ("A ** 2", "A"),
        ("A.sqrt(B)", "B"),
        ("A", "A ** 2"),
        ("A", "_np.sqrt(A)"),
        ("A", "abs(A) ** 2"),
    ],
    "imaginary": [("A.exp(B)", "A.exp(1j * B)")],
    "magnitude": [("abs(A)", "A"), ("A.abs(B)", "B"), ("A.real", "abs(A)"), ("A", "abs(A)")],
    "real part": [
        ("A.real(B)", "B"),
        ("A.real", "A"),
        ("A.abs", "A.real"),
        ("abs(A)", "A.real"),
        ("A", "A.real"),
    ],
    "turned": [("A", "A.T")],
    "inverted": [("A.inv(B)", "B"), ("A", "_inverse(A)")],
    "one": [("A", "_plus_one(A)")],
    "factor": [("A", "2 * A"), ("A", "A / 2")],
    "product": _both_ways(("A * B", "A / B"), ("A * B", "A + B")),
    "order": [
        *((f"A {operator} B", f"B {operator} A") for operator in "@/"),
        ("A(B, C)", "A(C, B)"),
        ("(A, B)", "(B, A)"),
        ("[A, B]", "[B, A]"),
        ("A(B(C))", "B(A(C))"),
        ("A(B ** 2)", "A(B) ** 2"),
        ("A(B) ** 2", "A(B ** 2)"),
        ("A / B + C", "A / (B + C)"),
    ],
}
# These often come several at a time, and are not likely to make up for another mistake by chance.
HABITS = ("transpose", "star", "matmul", "inverse", "eye", "logarithm", "sum", "length", "index", "decibel")


def _is_square(x: Any) -> bool:
    return np.ndim(x) == 2 and len(x) == np.shape(x)[1]


def _plus_eye(a: Any, b: Any) -> Any:
    number, matrix = (a, b) if np.ndim(a) == 0 else (b, a)
    return matrix + number * np.eye(len(matrix)) if np.ndim(number) == 0 and _is_square(matrix) else a + b


HELPERS = {
    "_np": np,
    "_inverse": np.linalg.inv,
    "_conjugate": lambda x: x.conjugate(),
    "_plus_eye": _plus_eye,
    "_plus_one": lambda x: _plus_eye(1, x),
}


def _matches(pattern: Any, node: Any, found: dict[str, Any]) -> bool:
    """Return whether the node fits the pattern, and note in ``found`` what its letters stand for."""
    if isinstance(pattern, ast.Name) and pattern.id in "ABC":
        found[pattern.id] = node
        return True
    if isinstance(pattern, list):
        return len(pattern) == len(node) and all(map(_matches, pattern, node, [found] * len(node)))
    if isinstance(pattern, ast.AST):
        parts = ast.iter_fields(pattern)
        return type(node) is type(pattern) and all(_matches(x, getattr(node, f), found) for f, x in parts)
    return bool(pattern == node)


def _parsed(template: str) -> ast.expr:
    return ast.parse(template, mode="eval").body


class _Filled(ast.NodeTransformer):
    def __init__(self, found: dict[str, Any]) -> None:
        self.found = found

    def visit_Name(self, node: ast.Name) -> Any:
        return self.found.get(node.id, node)


class _Repaired(ast.NodeTransformer):
    def __init__(self, chosen: dict[ast.AST, tuple[ast.expr, ast.expr]]) -> None:
        self.chosen = chosen

    def visit(self, node: ast.AST) -> Any:
        self.generic_visit(node)
        found: dict[str, Any] = {}
        if node in self.chosen and _matches(self.chosen[node][0], node, found):
            return _Filled(found).visit(copy.deepcopy(self.chosen[node][1]))
        return node


def _is_hermitian(node: ast.expr, tree: ast.Module) -> bool:
    """Return whether a transpose already stands beside a conjugate, so that it is no plain transpose."""
    text, code = ast.unparse(node), ast.unparse(tree)
    return "conj" in text or code.count(text) == code.count(f"{text}.conj") + code.count(f"conj({text})")


# A repair: the node's position in ``ast.walk``, its line, and the two templates.
Repair = tuple[int, int, ast.expr, ast.expr]


def possible(tree: ast.Module, arguments: list[str]) -> Iterator[tuple[str, list[Repair]]]:
    """Yield each kind of mistake, with its repairs of this code. ``arguments`` are those of the function."""
    sizes = [f"_np.shape({name})[{axis}]" for name in arguments for axis in (0, 1, -1)]
    of_sizes = [(f"A.{maker}(B)", f"A.{maker}({size})") for maker in ("eye", "identity") for size in sizes]
    modules = {node.value for node in ast.walk(tree) if isinstance(node, ast.Attribute)}
    nodes = [
        (i, node)
        for i, node in enumerate(ast.walk(tree))
        if isinstance(node, ast.expr) and isinstance(getattr(node, "ctx", ast.Load()), ast.Load)
        if not (node in modules and ast.unparse(node) in ("np", "np.linalg", "tb", "cp", "anp"))
        if not (
            isinstance(node, ast.Attribute) and node.attr in ("c_", "r_")
        )  # which have no end as sequences
    ]
    for kind, templates in (_TEMPLATES | {"size": of_sizes}).items():
        pairs = [(_parsed(a), _parsed(b)) for a, b in templates]
        sites = [(i, node) for i, node in nodes if kind != "transpose" or not _is_hermitian(node, tree)]
        yield kind, [(i, node.lineno, a, b) for a, b in pairs for i, node in sites if _matches(a, node, {})]


def repaired(tree: ast.Module, repairs: tuple[Repair, ...]) -> str:
    """Return the code with these repairs."""
    nodes = list(ast.walk(tree := copy.deepcopy(tree)))
    return ast.unparse(_Repaired({nodes[i]: (a, b) for i, _, a, b in repairs}).visit(tree))
