"""A number for each machine, held side by side in the lanes of one vector register.

A kernel that calls these functions treats all the machines in one step. Each is written twice: in
NumPy, which says what it means, and in LLVM's vector types, which compile for any processor.
A lane holds 0 to `MOST`. A result that would lie outside that range stops at its end.
"""

import inspect
from collections.abc import Callable
from typing import Any, NewType

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numpy.typing import NDArray

from hfsolve.core.runtime.compilation import Function
from hfsolve.models.permutation.fit import LANES, MOST

Lanes = NewType("Lanes", NDArray[np.int64])
Rows = NDArray[np.uint16]  # of `LANES` numbers at most, and made by `empty_rows`

_LANE, _WORD = ir.IntType(16), ir.IntType(32)
_VECTOR, _WIDE = ir.VectorType(_LANE, LANES), ir.VectorType(_WORD, LANES)
_ALIGNMENT = 2 * LANES  # bytes


class _LanesType(types.Type):  # type: ignore[misc]
    """Numba's name for a vector."""


extending.register_model(_LanesType)(
    lambda manager, kind: extending.models.PrimitiveModel(manager, kind, _VECTOR)
)
_TYPES = {
    Lanes: _LanesType("Lanes"),
    Rows: types.uint16[:, ::1],
    int: types.int64,
    bool: types.boolean,
    None: types.none,
}


def empty_rows(count: int, width: int) -> Rows:
    """A vector is read whole, so there is room for one after the last row."""
    memory = np.empty(count * width + 2 * LANES, np.uint16)
    skipped = -memory.ctypes.data % _ALIGNMENT // 2
    return memory[skipped : skipped + count * width].reshape(count, width)


def _compiled_as(emit: Callable[..., Any]) -> Callable[[Function], Function]:
    """In a kernel, the function stands for the code that `emit(builder, *arguments)` writes."""

    def register(function: Function) -> Function:
        *takes, gives = (_TYPES[kind] for kind in function.__annotations__.values())

        def typer(*_: Any) -> Any:
            return gives(*takes)

        def lower(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
            unpacked = (
                context.make_array(kind)(context, builder, value) if kind is _TYPES[Rows] else value
                for kind, value in zip(takes, arguments, strict=True)
            )
            return emit(builder, *unpacked)

        typer.__signature__ = inspect.signature(function)  # type: ignore[attr-defined]
        extending.type_callable(function)(lambda _: typer)
        extending.lower_builtin(function, *takes)(lower)
        return function

    return register


def _call(builder: Any, name: str, *arguments: Any, gives: Any = _VECTOR) -> Any:
    kind = ir.FunctionType(gives, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def _lanewise(name: str) -> Callable[..., Any]:
    return lambda builder, x, y: _call(builder, f"llvm.{name}.v{LANES}i16", x, y)


def _spread(builder: Any, number: Any, vector: Any = _VECTOR) -> Any:
    first = builder.insert_element(vector(None), builder.trunc(number, vector.element), _WORD(0))
    return builder.shuffle_vector(first, first, _WIDE(None))


def _slide(builder: Any, x: Any, by: int) -> Any:
    sources = [k - by if 0 <= k - by < LANES else LANES for k in range(LANES)]
    return builder.shuffle_vector(x, _VECTOR(None), _WIDE(sources))


def _running_max(builder: Any, x: Any, direction: int) -> Any:
    """Each step doubles the number of lanes that a lane has seen."""
    for step in range(LANES.bit_length() - 1):
        x = _lanewise("umax")(builder, x, _slide(builder, x, direction * 2**step))
    return x


def _blend(builder: Any, count: Any, x: Any, others: Any) -> Any:
    is_first = builder.icmp_unsigned("<", _VECTOR([*range(LANES)]), _spread(builder, count))
    return builder.select(is_first, x, others)


def _locate(builder: Any, rows: Any, row: Any) -> tuple[Any, Any]:
    width = builder.extract_value(rows.shape, 1)
    address = builder.gep(rows.data, [builder.mul(row, width)])
    return builder.bitcast(address, _VECTOR.as_pointer()), width


def _load(builder: Any, rows: Any, row: Any) -> Any:
    address, width = _locate(builder, rows, row)
    return _blend(builder, width, builder.load(address, align=2), _VECTOR(None))


def _store(builder: Any, rows: Any, row: Any, x: Any) -> None:
    address, width = _locate(builder, rows, row)
    builder.store(_blend(builder, width, x, builder.load(address, align=2)), address, align=2)


def _scaled(builder: Any, x: Any, *numbers: Any) -> Any:
    times, added, shift = (_spread(builder, number, _WIDE) for number in numbers)
    wide = builder.lshr(builder.add(builder.mul(builder.zext(x, _WIDE), times), added), shift)
    most = _WIDE([MOST] * LANES)
    return builder.trunc(_call(builder, f"llvm.umin.v{LANES}i32", wide, most, gives=_WIDE), _VECTOR)


def _largest(builder: Any, x: Any) -> Any:
    lane = _call(builder, f"llvm.vector.reduce.umax.v{LANES}i16", x, gives=_LANE)
    return builder.zext(lane, ir.IntType(64))


def _at_most(builder: Any, x: Any, y: Any) -> Any:
    above = builder.bitcast(builder.icmp_unsigned(">", x, y), ir.IntType(LANES))
    return builder.icmp_unsigned("==", above, above.type(0))


@_compiled_as(_load)
def load(rows: Rows, row: int) -> Lanes:
    """The lanes past the end of the row hold 0."""
    return Lanes(np.pad(rows[row].astype(np.int64), (0, LANES - rows.shape[1])))


@_compiled_as(_store)
def store(rows: Rows, row: int, x: Lanes) -> None:
    rows[row] = x[: rows.shape[1]]


@_compiled_as(_spread)
def spread(number: int) -> Lanes:
    """The number, which must fit a lane, in every lane."""
    return Lanes(np.full(LANES, number))


@_compiled_as(lambda builder, x, count: _blend(builder, count, x, _VECTOR(None)))
def only_first(x: Lanes, count: int) -> Lanes:
    return Lanes(x * (np.arange(LANES) < count))


@_compiled_as(_lanewise("uadd.sat"))
def plus(x: Lanes, y: Lanes) -> Lanes:
    return Lanes(np.minimum(x + y, MOST))


@_compiled_as(_lanewise("usub.sat"))
def minus(x: Lanes, y: Lanes) -> Lanes:
    return Lanes(np.maximum(x - y, 0))


@_compiled_as(_lanewise("umax"))
def greater(x: Lanes, y: Lanes) -> Lanes:
    return Lanes(np.maximum(x, y))


@_compiled_as(_lanewise("umin"))
def lesser(x: Lanes, y: Lanes) -> Lanes:
    return Lanes(np.minimum(x, y))


@_compiled_as(_scaled)
def scaled(x: Lanes, times: int, added: int, shift: int) -> Lanes:
    """Before the shift, the numbers must fit 32 bits."""
    return Lanes(np.minimum((x * times + added) >> shift, MOST))


@_compiled_as(lambda builder, x: _slide(builder, x, 1))
def of_previous(x: Lanes) -> Lanes:
    return Lanes(np.append(0, x[:-1]))


@_compiled_as(lambda builder, x: _slide(builder, x, -1))
def of_next(x: Lanes) -> Lanes:
    return Lanes(np.append(x[1:], 0))


@_compiled_as(lambda builder, x: _running_max(builder, x, 1))
def largest_so_far(x: Lanes) -> Lanes:
    return Lanes(np.maximum.accumulate(x))


@_compiled_as(lambda builder, x: _running_max(builder, x, -1))
def largest_from_here(x: Lanes) -> Lanes:
    return Lanes(np.maximum.accumulate(x[::-1])[::-1])


@_compiled_as(_largest)
def largest(x: Lanes) -> int:
    return int(x.max())


@_compiled_as(_at_most)
def at_most(x: Lanes, y: Lanes) -> bool:
    """Whether it is so in every lane."""
    return bool((x <= y).all())


# A set of jobs is a vector too, of one bit for each.


@_compiled_as(lambda builder, bits: builder.cttz(bits, cgutils.true_bit))
def lowest_bit(bits: int) -> int:
    """Its place. There must be one."""
    return int(bits & -bits).bit_length() - 1


@_compiled_as(lambda builder, bits: builder.ctpop(bits))
def count_bits(bits: int) -> int:
    return int(bits).bit_count()
