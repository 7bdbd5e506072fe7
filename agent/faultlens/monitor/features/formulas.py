"""Derived sensors. A formula is arithmetic, worked out by walking its tree: it never runs as code."""

import ast
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from faultlens.errors import suggest
from faultlens.ingest.readings import LARGEST
from faultlens.plugin import Vector

_LONGEST = 300

_OPERATORS: dict[type[ast.AST], np.ufunc] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
_FUNCTIONS: dict[str, np.ufunc] = {
    "abs": np.abs,
    "exp": np.exp,
    "log": np.log,
    "max": np.maximum,
    "min": np.minimum,
    "sqrt": np.sqrt,
}

_Term = Callable[[Mapping[str, Vector]], Vector | float]


@dataclass(frozen=True)
class Formula:
    """Raises ValueError, with what to do, for anything but the arithmetic above."""

    text: str

    def __post_init__(self) -> None:
        if not self.inputs:
            raise ValueError("the expression names no sensor. Write one such as flow / current.")

    def __str__(self) -> str:
        return self.text

    @property
    def inputs(self) -> tuple[str, ...]:
        return self._compiled[1]

    def evaluate(self, readings: Mapping[str, Vector]) -> Vector:
        """Missing where an input is, or where there is no finite result, as for a ratio to zero."""
        with np.errstate(all="ignore"):
            result = self._compiled[0](readings)
        present = np.isfinite([readings[name] for name in self.inputs]).all(axis=0)
        return np.where(present & (np.abs(result) < LARGEST), result, np.nan)

    @cached_property
    def _compiled(self) -> tuple[_Term, tuple[str, ...]]:
        if len(self.text) > _LONGEST:
            raise ValueError(f"the expression is longer than {_LONGEST} characters. Shorten it.")
        try:
            tree = ast.parse(self.text.strip(), mode="eval")
        except (SyntaxError, ValueError, MemoryError) as error:
            raise ValueError("this is not arithmetic. Put quotes round a name with spaces in it.") from error
        inputs: list[str] = []
        return _compile(tree.body, inputs), tuple(dict.fromkeys(inputs))


def _compile(node: ast.expr, inputs: list[str]) -> _Term:
    """Adds the sensors that it meets to `inputs`."""
    match node:
        case ast.Name(id=name) | ast.Constant(value=str(name)):
            inputs.append(name)
            return lambda readings: readings[name]
        case ast.Constant(value=int(number) | float(number)):
            return lambda _: float(number)
        case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
            function, arguments = _OPERATORS[type(operator)], [left, right]
        case ast.UnaryOp(sign, operand) if type(sign) in _OPERATORS:
            function, arguments = _OPERATORS[type(sign)], [operand]
        case ast.Call(ast.Name(id=called), arguments, []):
            if called not in _FUNCTIONS:
                raise ValueError(f'there is no function "{called}". {suggest(called, _FUNCTIONS)}')
            function = _FUNCTIONS[called]
            if len(arguments) != function.nin:
                raise ValueError(f"{called}() takes {function.nin} value(s), not {len(arguments)}.")
        case _:
            raise ValueError(
                f"{ast.unparse(node)} is not allowed. Use sensors, numbers, + - * / **, and "
                f"{', '.join(_FUNCTIONS)}. Put quotes round a name with other characters in it."
            )
    terms = [_compile(argument, inputs) for argument in arguments]
    return lambda readings: function(*(term(readings) for term in terms))
