"""An operator as C (pairs) (list) C^-1, with the Clifford C in the frame's tableau.

A rotation exp(-i a A / 2) leaves a string that commutes with A alone, and multiplies any other from
the left by the *pair* cos a - i sin a A. If that is so for all strings, and A is no product of the
strings so far, then the pair is an independent factor, and is kept apart. A dual-unitary circuit
makes nothing but such pairs.

Any other gate G multiplies a string by G L G^-1 L^-1, where L is the string's part on G's qubits.
"""

import functools
import math
from collections.abc import Sequence

import numpy as np

from ....core import costs
from ....core.factor import Factor
from ....core.operators.factors import ListedFactor
from ....core.operators.terms import Terms
from ....core.paulis import Pauli
from ....core.vectors import Array
from ....gates.matrices import Matrix, pauli_matrix
from ....gates.operations import (
    Operation,
    OperatorPreparation,
    Rotation,
    Tableau,
    Unitary,
    quarter_turns,
)
from ...subcircuit import Subcircuit
from ..amplitudes import matrix_of
from ..frame.decomposition import decompose
from ..frame.subsystem import single_paulis
from ..frame.tableau import Clifford
from ..interface import OfAnOperator, UnsuitedError, cannot_take
from ..meter import Meter, Size

_LOG_MOST_STRINGS, _WIDEST_GATE = 23, 3


@functools.lru_cache(maxsize=256)
def _multipliers(matrix: Matrix) -> tuple[list[Pauli], Array]:
    """Return all strings D, and at [L, D] the weight of D in G L G^-1 L^-1.

    A string's number has a bit for each of `single_paulis`, which is set if the two anticommute.
    """
    size, gate = matrix.num_qubits, matrix.array
    probes = single_paulis(range(size))
    strings = sorted(
        (Pauli.hermitian(x, z) for x in range(1 << size) for z in range(1 << size)),
        key=lambda pauli: sum((not pauli.commutes(each)) << k for k, each in enumerate(probes)),
    )
    own = np.array([pauli_matrix(pauli, size) for pauli in strings])
    weights = np.einsum("dij,lji->ld", own, gate @ own @ gate.conj().T @ own) / len(gate)
    return strings, np.where(abs(weights) > matrix.rounding, weights, 0)


class OperatorStrings(OfAnOperator):
    """The evolution for Clifford gates with a few dozen others, at any width."""

    def __init__(self, subcircuit: Subcircuit, meter: Meter) -> None:
        size, self._meter = len(subcircuit.wires), meter
        self._qubit_of = {wire: k for k, wire in enumerate(subcircuit.wires)}
        self._clifford = Clifford(size)
        nothing = np.zeros((1, size), bool)
        identity = Terms.of_labels(nothing, nothing, np.ones(1))
        self._list = identity._replace(precision=subcircuit.precision)
        self._pairs: list[tuple[float, Pauli]] = []
        # An echelon basis of all by which any two strings differ, or None for all strings.
        self._span: dict[int, int] | None = {}

    def _is_new(self, pauli: Pauli) -> bool:
        """Tell whether a string lies outside the span, and add it."""
        row = pauli.x << self._list.num_qubits | pauli.z
        while self._span is not None and row:
            if row.bit_length() not in self._span:
                self._span[row.bit_length()] = row
                return True
            row ^= self._span[row.bit_length()]
        return False

    def _multiply(self, terms: Sequence[tuple[Array, Pauli]]) -> None:
        """Multiply each string by a sum of others, whose weights depend on it."""
        count = sum(int(np.count_nonzero(weights)) for weights, _ in terms)
        error = UnsuitedError(f"needs over {1 << _LOG_MOST_STRINGS:,} Pauli strings")
        if count > 2 << _LOG_MOST_STRINGS:
            raise error
        self._meter.spend(costs.LISTED_GATE * count, count * 64 * (1 + self._list.x.shape[1]))
        first, *others = (
            self._list.rows(weights != 0).times(pauli, weights[weights != 0])
            for weights, pauli in terms
        )
        self._list = first.plus(others)
        self._meter.size = Size(math.log2(len(self._list.x)), _LOG_MOST_STRINGS, error)

    def _multiply_by_pair(self, angle: float, axis: Pauli, chosen: Array) -> None:
        cosines, sines = np.where(chosen, math.cos(angle), 1), chosen * -1j * math.sin(angle)
        self._multiply([(cosines, Pauli()), (sines, axis)])

    def _list_the_pairs(self) -> None:
        while self._pairs:
            self._multiply_by_pair(*self._pairs.pop(), np.ones(len(self._list.x), bool))

    def _rotate(self, angle: float, outer: Pauli) -> None:
        """Apply exp(-i angle P / 2)."""
        if (turns := quarter_turns(angle)) is not None:
            self._clifford.turn(outer, turns)
            return
        axis = self._clifford.inner(outer)
        self._meter.spend(costs.FRAME_GATE + costs.LISTED_SHARE * len(self._list.x))
        if not all(axis.commutes(other) for _, other in self._pairs):
            self._list_the_pairs()
        if not (chosen := self._list.anticommute(axis)).any():
            return
        if not self._is_new(axis):
            self._list_the_pairs()
            self._multiply_by_pair(angle, axis, self._list.anticommute(axis))
        elif chosen.all():
            self._pairs.append((angle, axis))
        else:
            self._multiply_by_pair(angle, axis, chosen)

    def _apply_matrix(self, matrix: Matrix, qubits: Sequence[int]) -> None:
        text, terms, rotations = decompose(matrix)
        if not terms:
            self._clifford.add(text.format(*qubits))
            for angle, axis in rotations:
                self._rotate(angle, axis.spread(qubits))
            return
        self._list_the_pairs()
        self._meter.spend(costs.FRAME_GATE * 4 ** len(qubits))
        kinds = np.zeros(len(self._list.x), int)
        for k, probe in enumerate(map(self._clifford.inner, single_paulis(qubits))):
            kinds += self._list.anticommute(probe).astype(int) << k
            self._is_new(probe)
        strings, weights = _multipliers(matrix)
        used = np.flatnonzero(weights[np.unique(kinds)].any(axis=0)).tolist()
        self._meter.spend(costs.LISTED_SHARE * len(kinds) * len(used))
        inners = (self._clifford.inner(strings[d].spread(qubits)) for d in used)
        self._multiply([(weights[kinds, d], inner) for d, inner in zip(used, inners, strict=True)])

    def _prepare(self, terms: Terms, qubits: Sequence[int]) -> None:
        own = terms.placed(range(terms.num_qubits), qubits, self._list.num_qubits)
        x, z = (int.from_bytes(words[0].tobytes(), "little") for words in self._list[:2])
        self._list = own.times(Pauli(x, z), 1)._replace(precision=self._list.precision)
        if len(terms.x) > 1:
            self._span = None

    def apply(self, operation: Operation) -> None:
        """Evolve by one operation. Preparations come first, and only one string comes in parts."""
        qubits = [self._qubit_of[wire] for wire in operation.qubits]
        match operation:
            case OperatorPreparation():
                self._prepare(operation.terms, qubits)
            case Tableau():
                self._clifford.add_table(operation.table(), qubits)
            case Rotation(terms=[(weight, axis)], controls=()):
                self._rotate(2 * weight, axis.spread(qubits))
            case Unitary(controls=()) if len(qubits) <= _WIDEST_GATE or operation.is_clifford:
                self._apply_matrix(operation.matrix, qubits)
            case Unitary() | Rotation() if len(qubits) <= _WIDEST_GATE:
                matrix = matrix_of([operation], operation.qubits)
                self._apply_matrix(Matrix.of(matrix, len(qubits)), qubits)
            case _:
                raise cannot_take(operation)

    def factors(self, wires: Sequence[int] | None) -> list[Factor]:
        """Return the list's coefficients, and those of each pair."""
        lists = [abs(np.array([math.cos(angle), math.sin(angle)])) for angle, _ in self._pairs]
        size, precision = self._list.num_qubits, self._list.precision
        return [
            ListedFactor(own, size, precision) for own in [abs(self._list.coefficients), *lists]
        ]
