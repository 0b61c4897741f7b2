"""Turns formulas into a list of arithmetic steps.

Python's parser reads the text, and only numbers, arithmetic and the names here are taken from its
tree. Nothing is ever run as Python. Step n leaves its result in register n, and a step that two
formulas share is done once.
"""

import ast
import re
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import IntEnum, auto
from math import nan

import numpy as np
from numpy.typing import NDArray

from fieldkit.core.types import Floats
from fieldkit.errors import FieldkitError

LONGEST_FORMULA = 300
FIRST_NM, LAST_NM = 200, 2600


class Op(IntEnum):
    """What a step does. The kernel tells the kinds apart by their order, so keep it."""

    CONSTANT = auto()
    ADD = auto()
    SUBTRACT = auto()
    MULTIPLY = auto()
    DIVIDE = auto()
    POWER = auto()
    ABS = auto()
    SQRT = auto()
    LOG = auto()
    EXP = auto()
    REFLECTANCE = auto()
    SLOPE = auto()
    CURVATURE = auto()
    MEAN = auto()
    AREA = auto()
    SLOPE_AREA = auto()
    AREA_OVER_LINE = auto()
    EDGE_CENTRE = auto()
    EDGE_WIDTH = auto()
    BAND = auto()


_OPERATORS: dict[type[ast.AST], Op] = {
    ast.Add: Op.ADD,
    ast.Sub: Op.SUBTRACT,
    ast.Mult: Op.MULTIPLY,
    ast.Div: Op.DIVIDE,
    ast.Pow: Op.POWER,
}
_FUNCTIONS = {
    "abs": (Op.ABS, 1),
    "sqrt": (Op.SQRT, 1),
    "log": (Op.LOG, 1),
    "exp": (Op.EXP, 1),
    "R": (Op.REFLECTANCE, 1),
    "D": (Op.SLOPE, 1),
    "DD": (Op.CURVATURE, 1),
    "mean": (Op.MEAN, 2),
    "area": (Op.AREA, 2),
    "slope_area": (Op.SLOPE_AREA, 2),
    "area_over_line": (Op.AREA_OVER_LINE, 2),
    "edge_centre": (Op.EDGE_CENTRE, 2),
    "edge_width": (Op.EDGE_WIDTH, 2),
    "band": (Op.BAND, 2),
}
_SHORTHAND = re.compile(r"(R|D|DD)([0-9]+)")


@dataclass(frozen=True, eq=False)
class Program:
    """Compiled formulas, as arrays that `kernels.run` takes."""

    steps: NDArray[np.int64]
    """A row for each: the operation, and the registers of its two operands."""
    registers: Floats
    """The constants, in their registers."""
    keys: tuple[str, ...]
    results: NDArray[np.int64]
    """The register of each key."""


class Compiler:
    """Gathers formulas into one program. A formula may use the names defined before it."""

    def __init__(self) -> None:
        self._steps: dict[tuple[Op, int, int, float], int] = {}
        self._names: dict[str, int] = {}

    def define(self, formulas: Mapping[str, str]) -> None:
        for name, formula in formulas.items():
            try:
                self._names[name] = self._compile(_parse(formula))
            except FieldkitError as error:
                raise FieldkitError(f"index {name}: {error}") from None

    def leave_empty(self, names: Iterable[str]) -> None:
        """Names that formulas may use, but that have no value for this kind of instrument."""
        self._names |= dict.fromkeys(names, self._constant(nan))

    def program(self, keys: tuple[str, ...]) -> Program:
        return Program(
            np.array([step[:3] for step in self._steps], dtype=np.int64),
            np.array([step[3] for step in self._steps], dtype=float),
            keys,
            np.array([self._names[key] for key in keys], dtype=np.int64),
        )

    def _step(self, op: Op, first: int = 0, second: int = 0, constant: float = 0.0) -> int:
        return self._steps.setdefault((op, first, second, constant), len(self._steps))

    def _constant(self, value: float) -> int:
        return self._step(Op.CONSTANT, constant=value)

    def _compile(self, node: ast.expr) -> int:
        match node:
            case ast.Constant(int() | float() as number) if not isinstance(number, bool):
                return self._constant(float(min(number, 1e300)))
            case ast.Name(name) if name in self._names:
                return self._names[name]
            case ast.Name(name) if shorthand := _SHORTHAND.fullmatch(name):
                return self._call(shorthand[1], [ast.Constant(int(shorthand[2]))])
            case ast.Name(name):
                raise FieldkitError(f"{name} is neither a band, such as R750, nor an earlier index")
            case ast.UnaryOp(ast.UAdd() | ast.USub() as sign, operand):
                op = Op.ADD if isinstance(sign, ast.UAdd) else Op.SUBTRACT
                return self._step(op, self._constant(0.0), self._compile(operand))
            case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
                op = _OPERATORS[type(operator)]
                return self._step(op, self._compile(left), self._compile(right))
            case ast.Call(ast.Name(name), arguments, []):
                return self._call(name, arguments)
        hint = " (write decimals with a point)" if isinstance(node, ast.Tuple) else ""
        raise FieldkitError(f"{ast.unparse(node)!r} is not arithmetic{hint}")

    def _call(self, name: str, arguments: list[ast.expr]) -> int:
        if name == "ND" and len(arguments) == 2:
            first, second = (self._call("R", [argument]) for argument in arguments)
            difference = self._step(Op.SUBTRACT, first, second)
            return self._step(Op.DIVIDE, difference, self._step(Op.ADD, first, second))
        if name not in (*_FUNCTIONS, "ND"):
            raise FieldkitError(f"there is no function {name}. Known: ND, {', '.join(_FUNCTIONS)}")
        op, count = _FUNCTIONS.get(name, (Op.DIVIDE, 2))
        if len(arguments) != count:
            raise FieldkitError(f"{name} takes {count} value(s), not {len(arguments)}")
        if op >= Op.REFLECTANCE:
            _check_wavelengths(name, arguments)
        return self._step(op, *(self._compile(argument) for argument in arguments))


def _check_wavelengths(name: str, arguments: list[ast.expr]) -> None:
    given = [each.value for each in arguments if isinstance(each, ast.Constant)]
    wavelengths_nm = [value for value in given if isinstance(value, int | float)]
    if not all(FIRST_NM <= nm <= LAST_NM for nm in wavelengths_nm):
        raise FieldkitError(f"{name} takes wavelengths from {FIRST_NM} to {LAST_NM} nm")
    if wavelengths_nm != sorted(set(wavelengths_nm)):
        raise FieldkitError(f"{name} takes the shorter wavelength first")


def _parse(formula: str) -> ast.expr:
    if len(formula) > LONGEST_FORMULA:
        raise FieldkitError(f"a formula may have at most {LONGEST_FORMULA} characters")
    if "#" in formula:  # The parser would drop all that follows.
        raise FieldkitError(f"{formula!r} is not arithmetic")
    text = " ".join(formula.replace("^", "**").replace("−", "-").split())
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(text, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise FieldkitError(f"cannot read {formula!r}: check its brackets and operators") from None
