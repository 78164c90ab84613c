"""A gate on two qubits as (A' x B') exp(i (c_x XX + c_y YY + c_z ZZ)) (A x B).

This is the canonical form of Kraus and Cirac (quant-ph/0011050). In the magic basis, A x B is real
and the exponential is diagonal. A gate is a matchgate in some frames if one coupling c is zero.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from ....core.rounding import DOUBLE, SINGLE
from ....core.vectors import Array
from ....gates.matrices import Matrix
from ...simplify.fusion import tensor_factors
from .matchgates import PAIRS, SINGLES

_MAGIC = np.array([[1, 0, 0, 1j], [0, 1j, 1, 0], [0, 1j, -1, 0], [1, 0, 0, -1j]]) / math.sqrt(2)
# The diagonals of XX, YY and ZZ in the magic basis.
_SIGNS = np.array([(_MAGIC.conj().T @ PAIRS[k, k] @ _MAGIC).diagonal().real for k in range(3)])
_WEAKEST_COUPLING = {DOUBLE: 1e-9, SINGLE: 1e-5}


class Canonical(NamedTuple):
    """A gate's canonical form, with couplings of at most pi/4. Pairs have the low qubit first.

    Attributes:
        coupled: Which of X, Y and Z, as 0, 1 and 2, have a coupling.
        before: A and B.
        through: What is left on each qubit without the couplings, A' A and B' B.
    """

    coupled: list[int]
    before: list[Array]
    through: list[Array]


def _in_magic_basis(gate: Matrix) -> Array:
    return np.asarray(_MAGIC.conj().T @ gate.array @ _MAGIC / np.linalg.det(gate.array) ** 0.25)


@functools.lru_cache(maxsize=4096)
def has_a_zero_coupling(gate: Matrix) -> bool:
    """Tell this quickly, by a trace whose imaginary part is 4 sin 2c_x sin 2c_y sin 2c_z."""
    return bool(
        abs(np.square(_in_magic_basis(gate)).sum().imag) < _WEAKEST_COUPLING[gate.precision]
    )


@functools.lru_cache(maxsize=4096)
def canonical(gate: Matrix) -> Canonical:
    """Take a gate apart."""
    turned = _in_magic_basis(gate)
    square = turned.T @ turned
    # Its real and imaginary parts commute, so any generic mixture has the eigenvectors of both.
    _, right = np.linalg.eigh(square.real + 0.7313 * square.imag)
    right[:, 0] *= np.linalg.det(right)
    phases = np.angle((right.T @ square @ right).diagonal()) / 2
    phases[0] -= phases.sum()  # which makes the determinant of the left factor 1
    through = _MAGIC @ (turned @ right * np.exp(-1j * phases)) @ right.T @ _MAGIC.conj().T
    before = _MAGIC @ right.T @ _MAGIC.conj().T
    befores, throughs = (
        [each.array for each in tensor_factors(Matrix(m))] for m in (before, through)
    )
    coupled = []
    for k, coupling in enumerate(_SIGNS @ phases / 4):
        quarter_turns = round(coupling / (math.pi / 2))
        if quarter_turns % 2:  # exp(i pi/2 XX) is X on each qubit
            throughs = [
                own @ a.conj().T @ SINGLES[k] @ a for own, a in zip(throughs, befores, strict=True)
            ]
        if abs(coupling - quarter_turns * math.pi / 2) > _WEAKEST_COUPLING[gate.precision]:
            coupled.append(k)
    return Canonical(coupled, befores, throughs)
