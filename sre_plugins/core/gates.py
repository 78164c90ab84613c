"""Applying a gate to a dense state in place.

The frameworks do this with BLAS, whose threads then spin for longer than a 14-qubit entropy takes
and so would halve the speed of a monitor.
"""

from collections.abc import Sequence

import numpy as np

from ..errors import SREError
from .jit import kernel
from .vectors import Array, qubit_count, xor_span


@kernel
def _apply(state: Array, matrix: Array, offsets: Array, before: Array) -> None:
    mask, base = offsets[-1], 0
    while base < state.size:
        for k in range(offsets.size):
            before[k] = state[base + offsets[k]]
        for row in range(offsets.size):
            total = 0j
            for k in range(offsets.size):
                total += matrix[row, k] * before[k]
            state[base + offsets[row]] = total
        base = ((base | mask) + 1) & ~mask  # the next index with the gate's bits clear


def apply_gate(state: Array, matrix: Array, bits: Sequence[int]) -> None:
    """Evolve a C-ordered complex128 vector or density matrix. `bits[0]` is the gate's lowest."""
    matrix = np.array(matrix, np.complex128, order="C")
    if matrix.shape != (1 << len(bits),) * 2:  # the kernel does not check its bounds
        raise SREError(
            f"A gate on {len(bits)} qubits has a matrix of shape {matrix.shape}. Fix it."
        )
    offsets, before = xor_span(1 << bit for bit in bits), np.empty(len(matrix), np.complex128)
    if state.ndim == 2:
        _apply(state.reshape(-1), matrix.conj(), offsets, before)
        offsets <<= qubit_count(state)
    _apply(state.reshape(-1), matrix, offsets, before)
