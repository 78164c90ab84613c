"""What Clifford gates make of Pauli strings, and one that prepares a random stabilizer state."""

import functools
from collections.abc import Sequence

import numpy as np

from ..core.paulis import Images, Pauli, image_of, on_qubits, turned_string
from ..core.sparse.writing import spanning_rows
from ..core.vectors import Array, drawn_from
from .matrices import CONTROLLED_X, PAULI_X, Matrix, clifford_images
from .operations import Operation, Rotation, Tableau, Unitary, quarter_turns

_SLACK = 1e-4  # the gates are known to be Clifford, so any rounding may pass
_HADAMARD = Matrix(np.array([[1, 1], [1, -1]]) / np.sqrt(2))
_S, _CZ = Matrix(np.diag([1, 1j])), Matrix(np.diag([1, 1, 1, -1]))


def _paired(images: Sequence[Pauli]) -> Images:
    return list(zip(images[: len(images) // 2], images[len(images) // 2 :], strict=True))


@functools.lru_cache(maxsize=256)
def _images_of_matrix(matrix: Matrix) -> Images:
    images = clifford_images(matrix.array, _SLACK)
    assert images is not None
    return _paired(images)


def string_of(bits: Array, is_negative: bool = False) -> Pauli:
    """Return the Hermitian string of a tableau's row: all x, and then all z."""
    halves = (np.packbits(half, bitorder="little").tobytes() for half in np.split(bits, 2))
    x, z = (int.from_bytes(half, "little") for half in halves)
    return Pauli.hermitian(x, z, is_negative)


def images_of(gate: Operation) -> Images:
    """Return G X G^dagger and G Z G^dagger for each qubit of a gate G that `is_clifford`."""
    size = len(gate.qubits)
    if isinstance(gate, Unitary):
        return _images_of_matrix(gate.matrix)
    if isinstance(gate, Tableau):
        return _paired([string_of(row[:-1], row[-1]) for row in np.asarray(gate.table(), bool)])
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


def _random_rank(num_qubits: int, rng: np.random.Generator) -> int:
    """Return the dimension of a random stabilizer state's support."""
    ranks = np.arange(1, num_qubits + 1)
    # From r - 1 to r, the subspaces grow by (2^(N - r + 1) - 1) / (2^r - 1), and the phases by 2^r.
    steps = (
        num_qubits - ranks + 1 + np.log2((1 - 0.5 ** (num_qubits - ranks + 1)) / (1 - 0.5**ranks))
    )
    logs = np.cumsum([0, *steps])
    return int(drawn_from(np.cumsum(2.0 ** (logs - logs.max())), 1, rng)[0])


def random_stabilizer_state(wires: Sequence[int], rng: np.random.Generator) -> Tableau:
    """Return a Clifford that takes |0...0> to each stabilizer state with the same chance.

    It is X gates, H on the pivots of a random subspace, S and CZ among those, and CX from them.
    """
    size, rank, span = len(wires), _random_rank(len(wires), rng), dict[int, Array]()
    while len(span) < rank:
        rows = rng.integers(2, size=(rank + 1, size), dtype=bool)
        span = spanning_rows(rows, rank) or {}
    pivots, spreading = list(span), np.zeros((size, size), bool)
    links = np.zeros((size, size), bool)
    links[np.ix_(pivots, pivots)] = np.triu(rng.integers(2, size=(rank, rank), dtype=bool))
    flips, is_pivot = rng.integers(2, size=size, dtype=bool), np.isin(range(size), pivots)
    for pivot, row in span.items():
        spreading[pivot] = row & ~is_pivot

    def table() -> Array:
        own, others = np.diag(is_pivot), np.diag(~is_pivot)
        of_x = others, own, np.zeros(size, bool)
        of_z = own | spreading, links | links.T | others | spreading.T, flips
        return np.vstack([np.column_stack(of_x), np.column_stack(of_z)])

    def gates() -> list[Operation]:
        found: list[Operation] = [Unitary("x", (k,), PAULI_X) for k in range(size) if flips[k]]
        found += [Unitary("h", (k,), _HADAMARD) for k in pivots]
        for a, b in np.argwhere(links).tolist():
            found.append(Unitary("s", (a,), _S) if a == b else Unitary("cz", (a, b), _CZ))
        pairs = map(tuple, np.argwhere(spreading).tolist())
        return found + [Unitary("cx", pair, CONTROLLED_X) for pair in pairs]

    return Tableau("stabilizer state", tuple(wires), table, gates)
