"""Telling a plug-in's module from the script of a study, which must never be run again."""

import ast
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from chauc_sim.support.rules import require

_PACKAGE = "chauc_sim"
_STARTERS = {"run", "resume", "fork", "sweep", "Simulation"}
_REMEDY = (
    'put its own work under `if __name__ == "__main__":`, move the plug-in to a file of its own, '
    "or pass the plug-in itself from Python"
)
_importing: ContextVar[str] = ContextVar("importing", default="")


def check_not_a_script(path: Path) -> None:
    """Refuse a file that would start a simulation on being imported, without running any of it."""
    try:
        module = ast.parse(path.read_bytes())
    except (SyntaxError, ValueError):
        return  # importing it says so, with the line
    starters = _starter_names(module)
    functions = {node.name: node for node in module.body if isinstance(node, ast.FunctionDef)}
    waiting = list(_calls(module.body))
    while waiting:
        call = waiting.pop()
        name = ast.unparse(call.func)
        require(
            name not in starters,
            f"{path}: line {call.lineno} would start a simulation if this file were imported for "
            f"its plug-in; {_REMEDY}",
        )
        if function := functions.pop(name, None):
            waiting += _calls(function.body)


@contextmanager
def importing(source: str) -> Iterator[None]:
    """Marks the time during which a plug-in's module is being imported."""
    token = _importing.set(source)
    try:
        yield
    finally:
        _importing.reset(token)


def check_not_importing() -> None:
    """Refuse a simulation that starts during a plug-in's import, if the static check missed it."""
    source = _importing.get()
    require(not source, f"{source}: starts a simulation when imported for its plug-in; {_REMEDY}")


def _starter_names(module: ast.Module) -> set[str]:
    """How this file would spell the functions that start a simulation."""
    names = set()
    for node in ast.walk(module):
        if isinstance(node, ast.Import):
            packages = [each.asname or each.name for each in node.names if each.name == _PACKAGE]
            names |= {f"{package}.{starter}" for package in packages for starter in _STARTERS}
        elif isinstance(node, ast.ImportFrom) and node.module == _PACKAGE:
            for each in node.names:
                if each.name == "*":
                    names |= _STARTERS
                elif each.name in _STARTERS:
                    names.add(each.asname or each.name)
    return names


def _calls(nodes: Sequence[ast.AST]) -> Iterator[ast.Call]:
    """The calls that run on import: those outside functions and `__name__` tests."""
    for node in nodes:
        if isinstance(node, ast.Call):
            yield node
        if isinstance(node, ast.If) and "__name__" in ast.unparse(node.test):
            continue
        if not isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda):
            yield from _calls(list(ast.iter_child_nodes(node)))
