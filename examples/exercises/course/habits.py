"""Mistakes that the code alone shows. Each is looked for only in a function that has already failed."""

import ast

# Functions that return several results, of which MATLAB would give the first.
_TUPLES = "eig", "eigh", "lstsq", "slogdet", "svd", "qr", "optimal_precoders"


def _called(node: ast.AST) -> str:
    """Return the last part of the name that a node calls, or "" if it is no call."""
    return ast.unparse(node.func).rpartition(".")[2] if isinstance(node, ast.Call) else ""


def _is_taken_apart(name: str, tree: ast.Module) -> bool:
    """Return whether the code indexes or unpacks this variable, or takes one of its fields."""
    for node in ast.walk(tree):
        is_unpacking = isinstance(node, ast.Assign) and isinstance(node.targets[0], ast.Tuple | ast.List)
        if (is_unpacking or isinstance(node, ast.Subscript | ast.Attribute)) and ast.unparse(
            node.value
        ) == name:
            return True
    return False


def _tuple_used_whole(tree: ast.Module) -> ast.AST | None:
    for parent in ast.walk(tree):
        for call in (child for child in ast.iter_child_nodes(parent) if _called(child) in _TUPLES):
            if isinstance(parent, ast.Subscript | ast.Attribute | ast.Starred) or "compute_uv" in ast.unparse(
                call
            ):
                continue
            target = parent.targets[0] if isinstance(parent, ast.Assign) else None
            if not (
                isinstance(target, ast.Tuple | ast.List)
                or (target and _is_taken_apart(ast.unparse(target), tree))
            ):
                return call
    return None


def _return_in_a_loop(tree: ast.Module) -> ast.AST | None:
    loops = (node for node in ast.walk(tree) if isinstance(node, ast.For | ast.While))
    leaves_at_once = (loop for loop in loops if not any(isinstance(n, ast.Continue) for n in ast.walk(loop)))
    return next((line for loop in leaves_at_once for line in loop.body if isinstance(line, ast.Return)), None)


def _real_variable(tree: ast.Module) -> ast.AST | None:
    """Two real variables may be the two parts of a complex one."""
    variables = [node for node in ast.walk(tree) if _called(node) == "Variable"]
    return variables[0] if len(variables) == 1 and "complex=True" not in ast.unparse(variables[0]) else None


def in_the_code(tree: ast.Module) -> tuple[str, int] | None:
    """Return the kind of the first such mistake, and its line."""
    finders = {
        "return in a loop": _return_in_a_loop,
        "tuple": _tuple_used_whole,
        "real variable": _real_variable,
    }
    for kind, finder in finders.items():
        if (node := finder(tree)) is not None:
            return kind, getattr(node, "lineno", 1)
    return None


def why_nothing_came(tree: ast.Module) -> str | None:
    """Return the kind of slip in a function that has code of the student's, and yet returned nothing."""
    if not tree.body or not isinstance(function := tree.body[0], ast.FunctionDef):
        return None
    body = [line for line in function.body if not isinstance(line, ast.Pass) and not _is_text(line)]
    if len(body) > 1 and any(isinstance(line, ast.Raise) for line in body):
        return "raise"
    return "no return" if body and not isinstance(body[0], ast.Raise) else None


def _is_text(line: ast.stmt) -> bool:
    return isinstance(line, ast.Expr) and isinstance(line.value, ast.Constant)
