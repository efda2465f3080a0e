"""What a formula takes from the caller's names rather than from the data.

Each such piece is evaluated once. One with a value for every row becomes a column, aligned by
index; any other is kept as a constant. So nothing else of the caller's is ever held or saved.
"""

from __future__ import annotations

import ast
import builtins
from collections.abc import Mapping
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from burrmodels._types import Array
from burrmodels.problem.references import import_path

# Methods whose argument is a table to look values up in, not a value for each row.
_LOOKUPS = ("map", "replace", "isin")

# Keywords whose value is a list of its own, even if it has as many entries as the data has rows.
_LISTS = ("knots", "levels", "bins", "labels")


class Outside(ast.NodeTransformer):
    """Rewrites expressions to need only `names`, and `columns` of the rows at `positions`."""

    def __init__(self, frame: pd.DataFrame, positions: Array, scope: Mapping[str, Any]):
        self._frame = frame
        self._positions = positions
        self._scope = scope
        self._whole = np.array_equal(positions, np.arange(len(frame)))
        self.columns: dict[Any, pd.Series] = {}
        self.names: dict[str, Any] = {}
        self._local: set[str] = set()
        self._tables: set[ast.expr] = set()

    def rewrite(self, code: str) -> str:
        """Return one factor's code, and note what it needs."""
        if code in self._frame.columns and code.isidentifier():
            self._use(code)
            return code
        try:
            tree = ast.parse(code.strip(), mode="eval")
        except SyntaxError:
            return code  # Patsy reports it
        self._local = {node.arg for node in ast.walk(tree) if isinstance(node, ast.arg)}
        for node in ast.walk(tree):
            if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
                self._local.add(node.id)
            self._tables.update(_tables(node))
        return ast.unparse(self.visit(tree))

    def _use(self, name: Any) -> None:
        column = self._frame[name]
        if column.ndim > 1:
            raise ValueError(
                f"data has several columns named {name!r}. Rename or drop all but one."
            )
        self.columns[name] = column if self._whole else column.take(self._positions)

    def _is_outside(self, node: ast.expr) -> bool:
        """Say whether an expression can be evaluated from the caller's names alone."""
        if isinstance(node, ast.Starred | ast.Slice | ast.GeneratorExp):
            return False
        names = _names(node)
        theirs = {name for name in names if name in self._scope}
        return (
            bool(theirs)
            and not names & (self._local | set(self._frame.columns))
            and all(hasattr(builtins, name) for name in names - theirs)
            and (isinstance(node, ast.Name) or not any(map(self._learns, theirs)))
        )

    def _learns(self, name: str) -> bool:
        """Say whether this is one of Patsy's own functions, which it must call itself."""
        value = self._scope[name]
        module = str(getattr(value, "__module__", ""))
        return hasattr(value, "__patsy_stateful_transform__") or module.startswith("patsy")

    def visit(self, node: ast.AST) -> Any:
        if isinstance(node, ast.Name) and node.id in self._frame and node.id not in self._local:
            self._use(node.id)
        if isinstance(node, ast.Call) and ast.unparse(node.func) == "Q" and node.args:
            name: Any = getattr(node.args[0], "value", None)
            if name in self._frame:
                self._use(name)
            elif name in self._scope:
                return self.visit(ast.Name(name, ast.Load()))
        if isinstance(node, ast.expr) and self._is_outside(node):
            return self._evaluate(node)
        return self.generic_visit(node)

    def _evaluate(self, node: ast.expr) -> ast.AST:
        """Replace an expression of the caller's names with a constant or a column."""
        source = ast.unparse(node)
        try:
            value = eval(source, dict(self._scope))
        except Exception:
            return self.generic_visit(node)  # Patsy then reports it, with its place in the formula
        parts = [self._scope.get(name) for name in _names(node)]
        column = None if node in self._tables else self._per_row(source, value)
        if column is None:
            in_module = isinstance(node, ast.Attribute) and isinstance(parts[0], ModuleType)
            if in_module and callable(value) and import_path(source, value) is None:
                return self.generic_visit(node)  # stats.norm.cdf is found again through stats
            return self._constant(value, source if isinstance(node, ast.Name) else None)
        if _is_computed(node) and not any(isinstance(part, pd.DataFrame) for part in parts):
            # New data should give the variable itself, not this function of it.
            return self.generic_visit(node)
        if column.ndim == 1:
            return self._column(source, column)
        pieces = [self._column(f"{source}[{j}]", column.iloc[:, j]) for j in range(column.shape[1])]
        if isinstance(value, pd.DataFrame):
            keys = ast.keyword("keys", self._constant(list(value.columns)))
            join = pd.concat
            options = [ast.keyword("axis", ast.Constant(1)), keys]
        else:
            join = np.column_stack
            options = []
        return ast.Call(self._constant(join), [ast.List(pieces, ast.Load())], options)

    def _constant(self, value: Any, name: str | None = None) -> ast.expr:
        name = name or f"_outside{len(self.names)}"
        self.names[name] = value
        return ast.Name(name, ast.Load())

    def _column(self, name: str, column: pd.Series) -> ast.expr:
        self.columns[name] = column
        return ast.Call(ast.Name("Q", ast.Load()), [ast.Constant(name)], [])

    def _per_row(self, source: str, value: Any) -> Any:
        """Return a value for each of the rows, in their order, or None for a constant."""
        index = self._frame.index
        positions = self._positions
        if isinstance(value, pd.Series | pd.DataFrame):
            if value.index.equals(index):
                return value.take(positions)
            labels = index[positions]
            if value.index.equals(labels):
                return value
            if value.index.is_unique and labels.isin(value.index).all():
                return value.reindex(labels)
            if len(value) not in (len(index), len(labels)):
                return None
            raise ValueError(
                f"formula: the index of {source} disagrees with that of data, so their rows may "
                "not match. Make it a column of data, or use .to_numpy() to match by position."
            )
        listed = isinstance(value, np.ndarray | list | pd.Index | pd.api.extensions.ExtensionArray)
        if not listed or getattr(value, "ndim", 1) not in (1, 2):
            return None
        if len(value) not in (len(index), len(positions)):
            return None
        values = pd.Series(value) if np.ndim(value) == 1 else pd.DataFrame(value)
        return values.take(positions) if len(values) == len(index) else values


def _names(node: ast.AST) -> set[str]:
    return {each.id for each in ast.walk(node) if isinstance(each, ast.Name)}


def _is_computed(node: ast.expr) -> bool:
    """Say whether this is an operation on variables, or a function of them."""
    if isinstance(node, ast.Call):
        return any(map(_names, node.args))
    return isinstance(node, ast.BinOp | ast.UnaryOp | ast.Compare)


def _tables(node: ast.AST) -> list[ast.expr]:
    """Return the parts of an expression that are no value a row, whatever their length."""
    if isinstance(node, ast.Subscript) and not isinstance(node.slice, ast.Constant):
        return [node.value]
    if not isinstance(node, ast.Call):
        return []
    lookup = isinstance(node.func, ast.Attribute) and node.func.attr in _LOOKUPS
    lists = [each.value for each in node.keywords if each.arg in _LISTS]
    return [*lists, *(node.args if lookup else ())]
