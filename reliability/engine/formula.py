"""A user's formula, parsed against a whitelist into steps of NumPy arithmetic. It is never run as Python."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from reliability.engine.probability import FloatArray

MAX_LENGTH = 4000
MAX_DEPTH = 40
NAME = r"[^\W\d]\w*"
CONSTANTS = {"pi": np.pi}

_TOKEN = re.compile(rf"\s*(?:((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)|({NAME})|(\*\*|[-+*/^(),])|(\S))")
_TYPOGRAPHY = str.maketrans("−×·", "-**")
# Each operation, and the derivative by each argument from the result y and the arguments a and b.
_OPERATIONS: dict[str, tuple[Callable[..., Any], ...]] = {
    "+": (np.add, lambda y, a, b: 1.0, lambda y, a, b: 1.0),
    "-": (np.subtract, lambda y, a, b: 1.0, lambda y, a, b: -1.0),
    "*": (np.multiply, lambda y, a, b: b, lambda y, a, b: a),
    "/": (np.divide, lambda y, a, b: 1 / b, lambda y, a, b: -y / b),
    "^": (lambda a, b: _power(a, b), lambda y, a, b: b * _power(a, b - 1), lambda y, a, b: y * np.log(a + (a == 0))),
    "min": (np.minimum, lambda y, a, b: 1.0 * (a <= b), lambda y, a, b: 1.0 * (a > b)),
    "max": (np.maximum, lambda y, a, b: 1.0 * (a >= b), lambda y, a, b: 1.0 * (a < b)),
    "negate": (np.negative, lambda y, a: -1.0),
    "abs": (np.abs, lambda y, a: np.sign(a)),
    "sqrt": (np.sqrt, lambda y, a: 0.5 / y),
    "exp": (np.exp, lambda y, a: y),
    "log": (np.log, lambda y, a: 1 / a),
    "sin": (np.sin, lambda y, a: np.cos(a)),
    "cos": (np.cos, lambda y, a: -np.sin(a)),
    "tan": (np.tan, lambda y, a: 1 + y * y),
}
FUNCTIONS = ("min", "max", "abs", "sqrt", "exp", "log", "sin", "cos", "tan")


class FormulaError(ValueError):
    pass


@dataclass(frozen=True)
class _Step:
    """A `number`, a `name`, or an operation on the results of earlier steps."""

    operation: str
    value: Any = None
    arguments: tuple[int, ...] = ()


@dataclass(frozen=True)
class Formula:
    """Values broadcast, and a result that is undefined is NaN."""

    _steps: tuple[_Step, ...]

    @classmethod
    def parse(cls, text: str, names: Sequence[str]) -> "Formula":
        """Raises `FormulaError`, quoting what is at fault, for anything but arithmetic on `names`."""
        if len(text) > MAX_LENGTH:
            raise FormulaError(f"is longer than {MAX_LENGTH:,} characters")
        return cls(_Parser(text.translate(_TYPOGRAPHY), names).steps())

    @property
    def names(self) -> set[str]:
        return {step.value for step in self._steps if step.operation == "name"}

    def __call__(self, values: Mapping[str, Any]) -> FloatArray:
        return self._forward(values, keep=False)[-1]

    def with_gradient(self, values: Mapping[str, Any], wanted: Sequence[str]) -> tuple[FloatArray, list[Any]]:
        """The value, and its exact derivative by each name in `wanted`."""
        results = self._forward(values, keep=True)
        depends: list[bool] = []
        for step in self._steps:
            depends.append(step.value in wanted or any(depends[index] for index in step.arguments))
        gradient: dict[str, Any] = dict.fromkeys(wanted, 0.0)
        adjoints: dict[int, Any] = {len(results) - 1: 1.0}
        with np.errstate(all="ignore"):
            for place in reversed(np.flatnonzero(depends).tolist()):
                step, adjoint = self._steps[place], adjoints.pop(place)
                if step.operation == "name":
                    gradient[step.value] = gradient[step.value] + adjoint
                    continue
                arguments = [results[index] for index in step.arguments]
                for index, derivative in zip(step.arguments, _OPERATIONS[step.operation][1:], strict=True):
                    if depends[index]:
                        adjoints[index] = adjoint * derivative(results[place], *arguments)
                        if step.operation in ("sqrt", "^"):  # an infinite slope on a branch that does not count
                            adjoints[index] = np.where(np.isnan(adjoints[index]), 0.0, adjoints[index])
        return results[-1], list(gradient.values())

    def _forward(self, values: Mapping[str, Any], keep: bool) -> list[Any]:
        results: list[Any] = []
        with np.errstate(all="ignore"):
            for step in self._steps:
                if not step.arguments:
                    results.append(np.asarray(values[step.value] if step.operation == "name" else step.value, float))
                    continue
                results.append(_OPERATIONS[step.operation][0](*(results[index] for index in step.arguments)))
                for index in () if keep else step.arguments:
                    results[index] = None
        return results


def _power(base: Any, exponent: Any) -> Any:
    """NumPy's power is slow for the small whole exponents that formulas mostly have."""
    if np.ndim(exponent) == 0 and exponent in (2, 3, 4):
        square = base * base
        return square if exponent == 2 else square * (base if exponent == 3 else square)
    return np.power(base, exponent)


class _Parser:
    """Recursive descent. A power binds tighter than a sign and groups from the right, as in mathematics."""

    def __init__(self, text: str, names: Sequence[str]) -> None:
        self._text, self._names = text, names
        self._tokens = list(_TOKEN.finditer(text.rstrip()))
        self._place = self._depth = 0
        self._steps: list[_Step] = []

    def steps(self) -> tuple[_Step, ...]:
        self._sum()
        if self._place < len(self._tokens):
            self._refuse("an operator is missing, or this is not allowed")
        return tuple(self._steps)

    def _take(self, *symbols: str) -> str | None:
        symbol = self._tokens[self._place][3] if self._place < len(self._tokens) else None
        self._place += symbol in symbols
        return symbol if symbol in symbols else None

    def _emit(self, operation: str, *arguments: int, value: Any = None) -> int:
        self._steps.append(_Step(operation, value, arguments))
        return len(self._steps) - 1

    def _sum(self) -> int:
        left = self._product()
        while symbol := self._take("+", "-"):
            left = self._emit(symbol, left, self._product())
        return left

    def _product(self) -> int:
        left = self._signed()
        while symbol := self._take("*", "/"):
            left = self._emit(symbol, left, self._signed())
        return left

    def _signed(self) -> int:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise FormulaError(f"is nested more than {MAX_DEPTH} levels deep")
        if sign := self._take("+", "-"):
            result = self._emit("negate", self._signed()) if sign == "-" else self._signed()
        else:
            result = self._atom()
            if self._take("^", "**"):
                result = self._emit("^", result, self._signed())
        self._depth -= 1
        return result

    def _atom(self) -> int:
        if self._take("("):
            return self._close(self._sum())
        token = self._tokens[self._place] if self._place < len(self._tokens) else None
        if token is None or not (token[1] or token[2]):
            self._refuse("a number, a name or a bracket is needed")
        self._place += 1
        if token[1]:
            if not np.isfinite(float(token[1])):
                raise FormulaError(f'"{token[1]}" is too large')
            return self._emit("number", value=float(token[1]))
        if self._take("("):
            return self._call(token[2])
        if token[2] in self._names:
            return self._emit("name", value=token[2])
        if token[2] in CONSTANTS:
            return self._emit("number", value=CONSTANTS[token[2]])
        raise FormulaError(f'"{token[2]}" is not a variable. The names are {", ".join([*self._names, *CONSTANTS])}')

    def _call(self, name: str) -> int:
        if name not in FUNCTIONS:
            raise FormulaError(f'"{name}" is not a function. The functions are {", ".join(FUNCTIONS)}')
        result, arguments, several = self._sum(), 1, name in ("min", "max")
        while self._take(","):
            if not several:
                raise FormulaError(f'"{name}" takes one argument')
            result, arguments = self._emit(name, result, self._sum()), arguments + 1
        if several and arguments == 1:
            raise FormulaError(f'"{name}" needs two or more arguments')
        return self._close(result if several else self._emit(name, result))

    def _close(self, result: int) -> int:
        if not self._take(")"):
            self._refuse("a closing bracket or an operator is needed")
        return result

    def _refuse(self, cause: str) -> NoReturn:
        if self._place >= len(self._tokens):
            raise FormulaError(f'"{self._text[-40:].strip()}" ends where {cause}')
        token = self._tokens[self._place]
        start = token.end() - len(token[0].lstrip())
        near = self._text[max(start - 20, 0) : start + 20].strip()
        raise FormulaError(f'at "{token[0].strip()}" (character {start + 1}) in "{near}", {cause}')
