"""Running operations in the Clifford frame, which `__init__.py` defines.

Clifford gates go to the tableau. Any other gate is written as phases on eigenspaces of Pauli
strings, or as a sum of strings, and `Blocks` applies that to the inner state.
"""

import cmath
import math
from collections.abc import Callable, Sequence

import numpy as np

from ....core import costs
from ....core.density import WIDEST_MATRIX, Density
from ....core.factor import Loss
from ....core.pairs import Advance, Pairs, pairs_by_reducing
from ....core.paulis import Pauli, Term
from ....core.rounding import DOUBLE
from ....core.schmidt import Schmidt
from ....core.strings.spectrum import Spectrum
from ....core.vectors import Array, squared_norm
from ....errors import zero_state
from ....gates.matrices import WIDEST_DIAGONALISED, Matrix, exponential_matrix
from ....gates.operations import (
    GaussianPreparation,
    Operation,
    Preparation,
    Projection,
    Rotation,
    Tableau,
    Unitary,
    quarter_turns,
)
from ....states.validation import checked
from ...subcircuit import Subcircuit
from ..gates import PauliSum, exponential_times
from ..interface import WIDEST_PREPARED_VECTOR, UnsuitedError, cannot_take
from ..meter import Meter
from .blocks import Blocks, quarter_turn
from .decomposition import angle_rounding, decompose, eigenphases, terms_of
from .logical import Subsystem
from .schmidt import logical_schmidt
from .spectrum import frame_spectrum
from .subsystem import density_matrix, strings_with_a_value
from .tableau import Clifford

_GATES_PER_FLUSH = 1 << 16  # bounds the memory of the text that waits for Stim
_LEAST_QUBITS_TO_PREPARE = 3  # a narrower gate is cheap to take apart


def _may_outgrow(subcircuit: Subcircuit, limit: int) -> bool:
    """Tell whether the gates with magic, and the wires that lead to them, both exceed a limit."""
    gates = [op for op in subcircuit.operations if op not in subcircuit.final_cliffords]
    wires = {wire for gate in gates for wire in gate.qubits}
    return len(wires) > limit and sum(len(op.qubits) for op in gates if not op.is_clifford) > limit


class FrameEvolution:
    """The `Evolution` for circuits whose magic stays in small blocks, however wide they are.

    A projector is written as the outer Pauli string on whose +1 eigenspace it projects.

    Args:
        limit: The most qubits that one block may have.
    """

    loss = Loss()

    def __init__(self, subcircuit: Subcircuit, meter: Meter, limit: int) -> None:
        self._qubit_of = {wire: k for k, wire in enumerate(subcircuit.wires)}
        self._clifford = Clifford(len(subcircuit.wires))
        self._blocks = Blocks(self._clifford, limit, subcircuit.precision, meter)
        self._blocks.may_outgrow = len(subcircuit.wires) > limit and _may_outgrow(subcircuit, limit)
        self._subcircuit, self._meter = subcircuit, meter
        self._texts: dict[Matrix, str] = {}
        self._count = 0
        self._norm = 1.0

    def apply(self, operation: Operation) -> None:
        """Evolve by one operation."""
        qubits = [self._qubit_of[wire] for wire in operation.qubits]
        self._count += 1
        if not self._count % _GATES_PER_FLUSH:
            self._clifford.flush()
        match operation:
            case Unitary(matrix=matrix, controls=()) if matrix.is_clifford:
                if matrix not in self._texts:
                    self._texts[matrix] = decompose(matrix).text
                self._clifford.add(self._texts[matrix].format(*qubits))
            case Unitary():
                self._meter.spend(costs.FRAME_GATE)
                count = len(operation.controls)
                self._multiply(
                    operation.matrix,
                    operation.qubits[count:],
                    _projectors(qubits, operation.controls),
                )
            case Rotation():
                self._meter.spend(costs.FRAME_GATE)
                self._rotate(operation, qubits)
            case Tableau():
                self._clifford.add_table(operation.table(), qubits)
            case Preparation() if operation.state.ndim == 1:
                self._prepare(operation.state, operation.qubits)
            case GaussianPreparation() if len(qubits) <= WIDEST_PREPARED_VECTOR:
                self.apply(operation.as_dense())
            case Projection():
                self._project(*_projectors(qubits, [operation.outcome]))
            case _:
                raise cannot_take(operation)

    def _undecided(self, projectors: Sequence[Pauli]) -> list[Pauli] | None:
        """Drop the projectors that surely hold. Return None if one surely does not."""
        values = [self._blocks.certain_value(projector) for projector in projectors]
        if -1 in values:
            return None
        return [projector for projector, value in zip(projectors, values, strict=True) if not value]

    def _multiply(self, matrix: Matrix, wires: Sequence[int], given: list[Pauli]) -> None:
        controls, values, targets, base = matrix.controlled
        qubits = [self._qubit_of[wire] for wire in wires]
        projectors = self._undecided(given + _projectors([qubits[k] for k in controls], values))
        if projectors is None:
            return
        wires, qubits = [wires[k] for k in targets], [qubits[k] for k in targets]
        rounding = angle_rounding(base)
        if (phases := eigenphases(base)) is not None:
            axis = phases.axis.spread(qubits)
            self._shift_eigenspaces(projectors, axis, phases.plus, phases.minus, rounding)
        elif projectors:
            self._add_up(terms_of(base), qubits, projectors)
        elif not base.array.any():
            raise zero_state()
        elif (column := self._basis_state(qubits)) is not None:
            self._prepare(base.array[:, column], wires)
        else:
            text, terms, rotations = decompose(base)
            self._clifford.add(text.format(*qubits))
            if terms:
                self._add_up(terms, qubits, [])
            for angle, axis in rotations:
                self._shift([axis.spread(qubits)], -angle, rounding)

    def _basis_state(self, qubits: Sequence[int]) -> int | None:
        """Return the basis state that the qubits of a wide gate are in, if they are in one."""
        if len(qubits) < _LEAST_QUBITS_TO_PREPARE:
            return None
        values = [self._blocks.certain_value(Pauli(0, 1 << qubit)) for qubit in qubits]
        if not all(values):
            return None
        return sum(1 << k for k, value in enumerate(values) if value < 0)

    def _rotate(self, rotation: Rotation, qubits: list[int]) -> None:
        count, terms = len(rotation.controls), rotation.terms
        if (projectors := self._undecided(_projectors(qubits, rotation.controls))) is None:
            return
        qubits = qubits[count:]
        if len(terms) == 1:
            [(angle, axis)] = terms
            self._shift_eigenspaces(projectors, axis.spread(qubits), -angle, angle, DOUBLE.noise)
        elif len(qubits) <= WIDEST_DIAGONALISED:
            matrix = Matrix.of(exponential_matrix(terms, len(qubits)), len(qubits))
            self._multiply(matrix, rotation.qubits[count:], projectors)
        else:
            weights = [weight for weight, _ in terms]
            self._act(
                [pauli.spread(qubits) for _, pauli in terms],
                projectors,
                lambda vector, own: exponential_times(list(zip(weights, own, strict=True)), vector),
                passes=len(terms) * (20 + sum(map(abs, weights))),
            )

    def _shift_eigenspaces(
        self, projectors: list[Pauli], axis: Pauli, plus: float, minus: float, rounding: float
    ) -> None:
        """Where the projectors hold, apply one phase for each eigenvalue of a string."""
        self._shift(projectors, plus, rounding)
        self._shift([*projectors, axis.turned(2)], minus - plus, rounding)

    def _shift(self, given: Sequence[Pauli], angle: float, rounding: float) -> None:
        """Apply the phase exp(i angle) where some commuting projectors all hold."""
        turns = quarter_turns(angle, rounding)
        if turns == 0 or not given or not (projectors := self._undecided(given)):
            return
        if len(projectors) == 1 and turns is not None:
            self._clifford.turn(projectors[0], -turns)
        elif len(projectors) == 2 and turns == 2:
            self._clifford.flip_sign(*(projector.turned(2) for projector in projectors))
        elif len(projectors) == 1:  # as a real rotation, for the sake of real states
            self._blocks.rotate(projectors[0], angle / 2)
        else:
            self._add_up([(cmath.exp(1j * angle), Pauli())], [], projectors)

    def _add_up(
        self, terms: Sequence[Term], qubits: Sequence[int], projectors: list[Pauli]
    ) -> None:
        """Apply a sum of strings on some qubits, where the projectors hold."""
        weights = [weight for weight, _ in terms]
        self._act(
            [pauli.spread(qubits) for _, pauli in terms],
            projectors,
            lambda vector, own: PauliSum(zip(weights, own, strict=True))(vector),
            passes=len(terms),
            scale=max(map(abs, weights), default=1.0),
        )

    def _act(
        self,
        paulis: list[Pauli],
        projectors: list[Pauli],
        action: Callable[[Array, list[Pauli]], Array],
        passes: float,
        scale: float = 1.0,
    ) -> None:
        """Apply a function of some strings where the projectors hold.

        Args:
            action: Takes a block's vector, and the strings as they act on it.
            passes: How often it reads the vector, for the meter.
            scale: The size of its terms, against which a result counts as zero.
        """

        def controlled(vector: Array, own: list[Pauli]) -> Array:
            self._meter.spend(
                costs.FRAME_AMPLITUDE * len(vector) * (passes + 4 * len(projectors) + 3)
            )
            if not projectors:
                return action(vector, own)
            inside = vector
            for projector in dict.fromkeys(own[: len(projectors)]):
                inside = _projected(inside, projector)
            result = action(inside, own[len(projectors) :])
            result -= inside
            result += vector
            return result

        self._norm *= self._blocks.act([*projectors, *paulis], controlled, scale)

    def _prepare(self, state: Array, wires: Sequence[int]) -> None:
        """Give the wires new qubits. Their old ones are in a basis state, and are left behind."""
        self._norm *= math.sqrt(squared_norm(np.asarray(state, np.complex128)))
        vector = checked(state, validate=False).data.astype(np.complex128)
        self._qubit_of.update(zip(wires, self._blocks.insert(vector), strict=True))

    def _project(self, projector: Pauli) -> None:
        inner = self._clifford.inner(projector)
        if moved := inner.x & ~self._blocks.in_blocks:
            # A fresh qubit's stabilizer gives way to the outcome, and the blocks stay as they are.
            fixed = self._clifford.outer(Pauli(0, moved & -moved))
            self._clifford.turn(quarter_turn(fixed, projector))
        elif inner.support & self._blocks.in_blocks:
            self._blocks.act([projector], lambda vector, own: _projected(vector, own[0]))

    def chance_of_one(self, wire: int) -> float:
        """Return the probability of measuring 1."""
        return (1 - self._blocks.value(Pauli(0, 1 << self._qubit_of[wire]))) / 2

    def _qubits(self, wires: Sequence[int]) -> list[int]:
        self._subcircuit.check_norm(self._norm)
        return [self._qubit_of[wire] for wire in wires]

    def factors(self, wires: Sequence[int] | None) -> list[Density]:
        """Return the blocks, or for some wires the logical qubits that hold their magic."""
        qubits = self._qubits(wires or ())
        if wires is None:
            return [block.state for block in self._blocks.simplified()]
        subsystem = Subsystem.of(self._clifford, self._blocks, qubits)
        return subsystem.factors(self._blocks)

    def reduced(self, wires: Sequence[int]) -> Density:
        """Return the state of some wires."""
        if len(wires) > WIDEST_MATRIX:
            raise UnsuitedError(
                f"gives the state of up to {WIDEST_MATRIX} qubits, not {len(wires)}"
            )
        strings = strings_with_a_value(self._clifford, self._blocks, self._qubits(wires))
        return Density(density_matrix(self._blocks, strings, len(wires)), self._blocks.precision)

    def schmidt(self, wires: Sequence[int]) -> list[Schmidt]:
        """Return the Schmidt values of each set of logical qubits, and of each Bell pair."""
        subsystem = Subsystem.of(self._clifford, self._blocks, self._qubits(wires))
        found = [logical_schmidt(self._blocks, logical) for logical in subsystem.mixed_sets]
        return (
            found + [Schmidt(np.sqrt([0.5, 0.5]), self._blocks.precision)] * subsystem.fully_mixed
        )

    def pairs(self, wires: Sequence[int], advance: Advance) -> Pairs:
        """Return the states of some wires and of their pairs."""
        return pairs_by_reducing(self.reduced, wires, advance)

    def spectrum(self, wires: Sequence[int]) -> Spectrum:
        """Return the strings of some wires."""
        return frame_spectrum(self._clifford, self._blocks, self._qubits(wires))


def _projectors(qubits: Sequence[int], values: Sequence[int]) -> list[Pauli]:
    """Return the projectors onto the values of the first qubits."""
    return [Pauli(0, 1 << qubit, 2 * value) for qubit, value in zip(qubits, values, strict=False)]


def _projected(vector: Array, projector: Pauli) -> Array:
    return PauliSum([(0.5, Pauli()), (0.5, projector)])(vector)
