"""Trimming CaDiCaL's binary LRAT log to the steps that its last one needs."""

import numpy as np
from numpy.typing import NDArray

from hfsolve.core.runtime.compilation import inner, kernel

_ADDED = ord("a")


@inner
def _number(log: NDArray[np.uint8], at: int) -> tuple[int, int]:
    """And where the next begins. Each byte holds seven bits, and the lowest bit is the sign."""
    value = shift = 0
    while log[at] & 128:
        value |= (log[at] & 127) << shift
        at, shift = at + 1, shift + 7
    value |= log[at] << shift
    return -(value >> 1) if value & 1 else value >> 1, at + 1


@inner
def _after_zero(log: NDArray[np.uint8], at: int) -> int:
    while at < len(log) and log[at]:
        at += 1
    return at + 1


@kernel
def trimmed(log: NDArray[np.uint8], given: int) -> NDArray[np.int32]:
    """Each step as its clause, 0, its hints, 0, renumbered to follow the `given` clauses.

    It is empty if the log never reaches the empty clause.
    """
    begins = np.zeros(given + len(log) // 5 + 2, np.int64)  # by the log's number for the step
    at = last = 0
    while at < len(log) and not last:
        if log[at] == _ADDED:
            step, at = _number(log, at + 1)
            if step >= len(begins):
                break
            begins[step], last = at, 0 if log[at] else step
            at = _after_zero(log, at)
        at = _after_zero(log, at)

    renumbered, size = np.zeros(last + 1, np.int32), 0  # At first, 1 for each step that is needed.
    renumbered[last] = 1
    for step in range(last, given, -1):
        at, zeros = begins[step], 0
        while renumbered[step] and zeros < 2:
            number, at = _number(log, at)
            if zeros and 0 < number < step:
                renumbered[number] = 1
            size, zeros = size + 1, zeros + (number == 0)

    proof, size, count = np.empty(size, np.int32), 0, given
    for step in range(given + 1, last + 1):
        if renumbered[step]:
            count += 1
            at, zeros, renumbered[step] = begins[step], 0, count
            while zeros < 2:
                number, at = _number(log, at)
                proof[size] = renumbered[number] if zeros and given < number < step else number
                size, zeros = size + 1, zeros + (number == 0)
    return proof
