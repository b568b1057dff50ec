"""The arithmetic inside a formula's term, such as I(t0^2) or log(educ + 1).

Formulas are stored in run folders, which people exchange, so Python never evaluates them.
"""

import ast
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from inputs import InputError

_FUNCTIONS: dict[str, tuple[Callable[..., Any], int]] = {
    "I": (np.asarray, 1),
    "log": (np.log, 1),
    "exp": (np.exp, 1),
    "sqrt": (np.sqrt, 1),
    "abs": (np.abs, 1),
    "min": (np.minimum, 2),
    "max": (np.maximum, 2),
}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}


class Expression:
    """`C(x)` makes categories of x. As in R, ^ is a power. A `bare` text is a column's name."""

    def __init__(self, text: str, *, bare: bool = False) -> None:
        self.text = text.replace(" ^ ", "^").replace(" ** ", "^")
        try:
            tree = ast.Name(text) if bare else ast.parse(text.replace("^", "**"), mode="eval").body
        except SyntaxError:
            raise self._unknown() from None
        self.categorical = False
        match tree:
            case ast.Call(func=ast.Name(id="C" | "factor"), args=[inner], keywords=[]):
                tree, self.categorical = inner, True
        self._tree = tree
        self.variables: set[str] = set()
        self._value(tree, lambda name: self.variables.add(name) or 1.0)  # type: ignore[func-returns-value]

    def __call__(self, values: Mapping[str, Any]) -> Any:
        try:
            return self._value(self._tree, lambda name: np.asarray(values[name]))
        except (TypeError, ValueError):
            raise InputError(
                f"The term {self.text} does arithmetic on text. Use the column on its own."
            ) from None

    def _value(self, node: ast.expr, variable: Callable[[str], Any]) -> Any:
        def apply(function: Callable[..., Any], *operands: ast.expr) -> Any:
            numbers = [np.asarray(self._value(each, variable), float) for each in operands]
            with np.errstate(all="ignore"):  # the design reports what is not finite
                return np.asarray(function(*numbers), float)

        match node:
            case ast.Name(id=name):
                return variable(name)
            case ast.Constant(value=int() | float() as number):
                return float(number)
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                return apply(np.negative, operand)
            case ast.BinOp(left=a, op=op, right=b) if type(op) in _OPERATORS:
                return apply(_OPERATORS[type(op)], a, b)
            case ast.Compare(left=a, ops=[test], comparators=[b]) if type(test) in _OPERATORS:
                return apply(_OPERATORS[type(test)], a, b)
            case ast.Call(func=ast.Name(id=name), args=args, keywords=[]) if name in _FUNCTIONS:
                function, arity = _FUNCTIONS[name]
                if len(args) == arity:
                    return apply(function, *args)
        raise self._unknown()

    def _unknown(self) -> InputError:
        return InputError(
            f"The term {self.text} cannot be read. Use columns, numbers, + - * / ^, comparisons, "
            f"and the functions C, {', '.join(_FUNCTIONS)}. Inside a function, write _ for a space "
            "or a dot in a column's name."
        )
