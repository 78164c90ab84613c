"""What a gate does to the Majorana operators: U^-1 g_a U = sum_b R[a, b] g_b."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....core.paulis import Pauli
from ....core.rounding import DOUBLE, SINGLE, Precision
from ....core.vectors import Array
from ....gates.matrices import Matrix, pauli_matrix

# How far a gate may lie from a matchgate, or an axis from a Pauli matrix. A transpiler's
# synthesis leaves errors of about 1e-13 in each gate.
ROUNDING = {DOUBLE: 1e-11, SINGLE: 2e-6}

X, Y, Z = Pauli(1, 0), Pauli.hermitian(1, 1), Pauli(0, 1)
SINGLES = np.array([pauli_matrix(pauli, 1) for pauli in (X, Y, Z)])
PAIRS = np.einsum("aij,bkl->abkilj", SINGLES, SINGLES).reshape(3, 3, 4, 4)  # low, then high


def majorana(index: int) -> Pauli:
    """Return g_index as a Pauli string."""
    bit = 1 << index // 2
    return Pauli.hermitian(bit, 2 * bit - 1 if index % 2 else bit - 1)


_MAJORANAS = np.array([pauli_matrix(majorana(index), 2) for index in range(4)])


def bloch_vector(frame: Array) -> Array:
    """Return the axis V Z V^-1 of a frame, by its components along X, Y and Z."""
    state = frame[:, 0]
    components = (SINGLES @ state @ state.conj()).real
    return np.asarray(components / np.linalg.norm(components))


def frame_along(axis: Array) -> Array:
    """Return a frame with the given axis. For a Pauli axis it is a Clifford."""
    x, y, z = axis
    up, down = (1 + z, complex(x, y)) if z > -0.5 else (complex(x, -y), 1 - z)
    frame = np.array([[up, -np.conj(down)], [down, np.conj(up)]])
    return np.asarray(frame / np.linalg.norm(frame[0]))


def clifford_frame(frame: Array, precision: Precision) -> Array | None:
    """Return the Clifford frame that has the same axis, if there is one."""
    axis = bloch_vector(frame)
    nearest = np.where(abs(axis) > 0.9, np.sign(axis), 0.0)
    return frame_along(nearest) if abs(axis - nearest).max() <= ROUNDING[precision] else None


class Matchgate(NamedTuple):
    """A gate on two neighbours: its rotation R, and the two frames that it leaves."""

    rotation: Array
    frames: Sequence[Array]


def as_matchgate(gate: Array, frames: Sequence[Array], precision: Precision) -> Matchgate | None:
    """Write gate (V x V') as (W x W') matchgate, if that can be done. The low wire comes first."""
    low, high = frames
    product = gate @ np.kron(high, low)
    # A matchgate keeps Z Z, so the image of that must be the product of the new axes.
    image = product @ PAIRS[2, 2] @ product.conj().T
    components = np.einsum("abij,ji->ab", PAIRS, image).real
    low_axes, _, high_axes = np.linalg.svd(components)
    after = [frame_along(axis) for axis in (low_axes[:, 0], high_axes[0])]
    after = [own if (exact := clifford_frame(own, precision)) is None else exact for own in after]
    inner = np.kron(after[1], after[0]).conj().T @ product
    images = inner.conj().T @ _MAJORANAS @ inner
    rotation = np.einsum("aij,bji->ab", images, _MAJORANAS).real / 4
    if abs(images - np.tensordot(rotation, _MAJORANAS, 1)).max() > 2 * ROUNDING[precision]:
        return None
    left, _, right = np.linalg.svd(rotation)  # without the rounding of single precision
    return Matchgate(left @ right, after) if np.linalg.det(rotation) > 0 else None


@functools.lru_cache(maxsize=4096)
def cached_matchgate(
    gate: Matrix, is_reversed: bool, frames: bytes, precision: Precision
) -> Matchgate | None:
    """Do as `as_matchgate`, for the gates that a Trotter circuit repeats."""
    order = [0, 2, 1, 3] if is_reversed else [0, 1, 2, 3]
    own = np.frombuffer(frames, np.complex128).reshape(2, 2, 2)
    return as_matchgate(gate.array[np.ix_(order, order)], list(own), precision)


def in_frame(letter: Pauli, frame: Array) -> Pauli:
    """Return V^-1 P V, for a Hermitian string on one qubit and a Clifford frame."""
    image = frame.conj().T @ pauli_matrix(letter, 1) @ frame
    components = np.einsum("aij,ji->a", SINGLES, image).real
    index = int(abs(components).argmax())
    return (X, Y, Z)[index].turned(2 if components[index] < 0 else 0)


def as_bilinear(string: Pauli) -> tuple[int, int, int] | None:
    """Return a < b and the sign s for which a Hermitian string is s i g_a g_b, if it is that."""
    low, high = (string.support & -string.support).bit_length() - 1, string.support.bit_length() - 1
    for a in (2 * low, 2 * low + 1):
        for b in (2 * high, 2 * high + 1):
            candidate = majorana(a).times(majorana(b)).turned(1)
            if a < b and (candidate.x, candidate.z) == (string.x, string.z):
                return a, b, candidate.sign * string.sign
    return None
