"""Sixteen numbers at a time, for the loops that a compiler won't vectorise by itself.

Each function is written twice. Its body says in NumPy what it means, and is what Python runs. Its
decorator says the same in LLVM's vector types, and is what a kernel runs. LLVM turns those into
whatever the processor has: one instruction on 512 bits, several shorter ones, or a plain loop.

Lanes hold 32-bit integers or floats, and take +, − and ×. A plain number stands for sixteen copies
of itself. Nothing checks an index or an overflow, so the caller pads its rows and guards its range.
"""

import operator
from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

from hfsolve.core.runtime.compilation import Function

LANES = 16
Lanes = NDArray[Any]


class _Vector(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"{LANES} x {dtype}")


@register_model(_Vector)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: _Vector) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, LANES))


_WHOLE, _REAL = _Vector(types.int32), _Vector(types.float32)
_INDICES, _BITS = ir.VectorType(ir.IntType(32), LANES), ir.VectorType(ir.IntType(1), LANES)


class _Builder:
    """Writes the instructions of one call, whose lanes are of the type `vector`."""

    def __init__(self, context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> None:
        self.context, self.ir, self.kinds, self.values = context, builder, signature.args, values
        self.vector = _vector_among(*signature.args)
        self.type, self.is_real = context.get_value_type(self.vector), self.vector == _REAL

    def lanes(self, place: int) -> Any:
        """The argument at that place. If it is a number, it is copied to every lane."""
        value, kind = self.values[place], self.kinds[place]
        if isinstance(kind, _Vector):
            return value
        number = self.context.cast(self.ir, value, kind, self.vector.dtype)
        first = self.ir.insert_element(self.type(None), number, ir.IntType(32)(0))
        return self.ir.shuffle_vector(first, first, _INDICES([0] * LANES))

    def index(self, place: int) -> Any:
        return self.context.cast(self.ir, self.values[place], self.kinds[place], types.intp)

    def address(self) -> Any:
        """The first three arguments are a table, a row and a column."""
        table = self.context.make_array(self.kinds[0])(self.context, self.ir, self.values[0])
        place = [self.index(1), self.index(2)]
        cell = cgutils.get_item_pointer(self.context, self.ir, self.kinds[0], table, place)
        return self.ir.bitcast(cell, self.type.as_pointer())

    def arithmetic(self, name: str) -> Any:
        return getattr(self.ir, "f" * self.is_real + name)(self.lanes(0), self.lanes(1))

    def compare(self, sign: str, a: Any, b: Any) -> Any:
        return (self.ir.fcmp_ordered if self.is_real else self.ir.icmp_signed)(sign, a, b)

    def extreme(self, sign: str, a: Any, b: Any) -> Any:
        return self.ir.select(self.compare(sign, a, b), a, b)

    def bits(self, sign: str) -> Any:
        truths = self.compare(sign, self.lanes(0), self.lanes(1))
        return self.ir.zext(self.ir.bitcast(truths, ir.IntType(LANES)), ir.IntType(64))

    def choose(self) -> Any:
        truths = self.ir.bitcast(self.ir.trunc(self.index(0), ir.IntType(LANES)), _BITS)
        return self.ir.select(truths, self.lanes(1), self.lanes(2))

    def copies(self, lane: int) -> Any:
        return self.ir.shuffle_vector(self.values[0], self.values[0], _INDICES([lane] * LANES))

    def least_onward(self) -> Any:
        """Each lane takes in the lane 1 further on, then 2, 4 and 8: Hillis and Steele's scan."""
        value = self.values[0]
        for reach in (1, 2, 4, 8):
            further = _INDICES([min(lane + reach, LANES - 1) for lane in range(LANES)])
            value = self.extreme("<", value, self.ir.shuffle_vector(value, value, further))
        return value

    def running_sum(self) -> Any:
        value, add = self.values[0], self.ir.fadd if self.is_real else self.ir.add
        for reach in (1, 2, 4, 8):
            earlier = _INDICES([LANES + lane - reach for lane in range(LANES)])
            value = add(value, self.ir.shuffle_vector(self.type(None), value, earlier))
        return value


def _vector_among(*kinds: Any) -> Any:
    """The type of the first lanes or table. Failing those, the one that suits the first number."""
    dtype = next((kind.dtype for kind in kinds if hasattr(kind, "dtype")), None)
    if dtype is None:
        return _REAL if isinstance(kinds[0], types.Float) else _WHOLE
    return {types.int32: _WHOLE, types.float32: _REAL}[dtype]


def _as(
    write: Callable[[_Builder], Any], gives: Callable[[Any], Any] = lambda vector: vector
) -> Callable[[Function], Function]:
    """Teach Numba to `write` a function's instructions in place of each call of it."""

    def teach(function: Function) -> Function:
        @wraps(function)
        def typer(*kinds: Any) -> Any:
            return gives(_vector_among(*kinds))

        type_callable(function)(lambda _: typer)
        lower_builtin(function, types.VarArg(types.Any))(lambda *call: write(_Builder(*call)))
        return function

    return teach


def _teach_operator(function: Any, name: str) -> None:
    def typer(a: Any, b: Any) -> Any:
        return next((kind for kind in (a, b) if isinstance(kind, _Vector)), None)

    type_callable(function)(lambda _: typer)
    for kinds in (_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector):
        lower_builtin(function, *kinds)(lambda *call: _Builder(*call).arithmetic(name))


for _name in "add", "sub", "mul":
    _teach_operator(getattr(operator, _name), _name)
    _teach_operator(getattr(operator, "i" + _name), _name)


@_as(lambda b: b.ir.load(b.address(), align=4))
def load(table: NDArray[Any], row: int, column: int) -> Lanes:
    return np.take(table[row], column + np.arange(LANES))


def _write_store(b: _Builder) -> Any:
    b.ir.store(b.lanes(3), b.address(), align=4)
    return b.context.get_dummy_value()


@_as(_write_store, lambda _: types.none)
def store(table: NDArray[Any], row: int, column: int, values: Lanes | float) -> None:
    table[row, column + np.arange(LANES)] = values


@_as(lambda b: b.lanes(0))
def copies(number: float) -> Lanes:
    return np.full(LANES, number, np.float32 if isinstance(number, float) else np.int32)


@_as(lambda b: b.copies(0))
def copies_of_first(values: Lanes) -> Lanes:
    return np.full_like(values, values[0])


@_as(lambda b: b.copies(LANES - 1))
def copies_of_last(values: Lanes) -> Lanes:
    return np.full_like(values, values[-1])


@_as(lambda b: b.ir.extract_element(b.values[0], b.index(1)), lambda vector: vector.dtype)
def lane(values: Lanes, place: int) -> Any:
    return values[place]


@_as(lambda b: b.extreme("<", b.lanes(0), b.lanes(1)))
def lesser(a: Lanes, b: Lanes | float) -> Lanes:
    return np.where(a < b, a, b).astype(a.dtype)


@_as(lambda b: b.extreme(">", b.lanes(0), b.lanes(1)))
def greater(a: Lanes, b: Lanes | float) -> Lanes:
    return np.where(a > b, a, b).astype(a.dtype)


@_as(lambda b: b.bits("<="), lambda _: types.int64)
def at_most(a: Lanes, b: Lanes | float) -> int:
    """Bit i of the answer is that of lane i."""
    return int((a <= b) @ (1 << np.arange(LANES)))


@_as(_Builder.choose)
def choose(bits: int, if_set: Lanes, otherwise: Lanes | float) -> Lanes:
    return np.where(int(bits) >> np.arange(LANES) & 1, if_set, otherwise).astype(if_set.dtype)


@_as(_Builder.least_onward)
def least_onward(values: Lanes) -> Lanes:
    """For each lane, the least of it and those after it."""
    return np.minimum.accumulate(values[::-1])[::-1]


@_as(_Builder.running_sum)
def running_sum(values: Lanes) -> Lanes:
    """For each lane, the sum of it and those before it."""
    return np.cumsum(values, dtype=values.dtype)


@_as(lambda b: b.ir.sitofp(b.values[0], b.context.get_value_type(_REAL)), lambda _: _REAL)
def as_real(values: Lanes) -> Lanes:
    return values.astype(np.float32)


@_as(lambda b: b.ir.fptosi(b.values[0], _INDICES), lambda _: _WHOLE)
def whole_part(values: Lanes) -> Lanes:
    return values.astype(np.int32)


@_as(lambda b: b.ir.cttz(b.index(0), ir.IntType(1)(0)), lambda _: types.int64)
def lowest_bit(bits: int) -> int:
    """The place of the lowest bit that is set, of which there must be one."""
    return (int(bits) & -int(bits)).bit_length() - 1
