"""What a list of Clifford gates makes of Pauli strings."""

import functools
from collections.abc import Sequence

import numpy as np

from ..core.paulis import Images, Pauli, image_of, on_qubits, turned_string
from .matrices import Matrix, clifford_images
from .operations import Operation, Rotation, Tableau, Unitary, quarter_turns

_SLACK = 1e-4  # the gates are known to be Clifford, so any rounding may pass


def _paired(images: Sequence[Pauli]) -> Images:
    return list(zip(images[: len(images) // 2], images[len(images) // 2 :], strict=True))


@functools.lru_cache(maxsize=256)
def _images_of_matrix(matrix: Matrix) -> Images:
    images = clifford_images(matrix.array, _SLACK)
    assert images is not None
    return _paired(images)


def _number(bits: Sequence[bool]) -> int:
    return int.from_bytes(np.packbits(bits, bitorder="little").tobytes(), "little")


def images_of(gate: Operation) -> Images:
    """Return G X G^dagger and G Z G^dagger for each qubit of a gate G that `is_clifford`."""
    size = len(gate.qubits)
    if isinstance(gate, Unitary):
        return _images_of_matrix(gate.matrix)
    if isinstance(gate, Tableau):
        rows = np.asarray(gate.table(), bool)
        return _paired(
            [Pauli.hermitian(_number(r[:size]), _number(r[size:-1]), r[-1]) for r in rows]
        )
    assert isinstance(gate, Rotation)
    [(angle, axis)], images = gate.terms, on_qubits(range(size))
    for _ in range(quarter_turns(2 * angle) or 0):
        images = [(turned_string(x, axis), turned_string(z, axis)) for x, z in images]
    return images


def images_after(gates: Sequence[Operation], qubits: Sequence[int]) -> Images:
    """Do as `images_of` for those of some gates that act within some qubits, numbered anew."""
    place_of, images = {qubit: k for k, qubit in enumerate(qubits)}, on_qubits(range(len(qubits)))
    for gate in reversed(gates):  # so that each changes only the images of its own qubits
        if gate.qubits and gate.qubits[0] in place_of:
            places = [place_of[qubit] for qubit in gate.qubits]
            later = [images[place] for place in places]
            for place, (x, z) in zip(places, images_of(gate), strict=True):
                images[place] = image_of(x, later), image_of(z, later)
    return images
