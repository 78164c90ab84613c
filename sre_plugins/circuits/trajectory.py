"""Following a circuit's classical side: outcomes, conditions and loops."""

import itertools
from collections.abc import Iterable
from typing import Protocol

import numpy as np

from ..errors import NoFinalStateError, SREError
from ..gates.matrices import PAULI_X
from ..gates.operations import (
    ROUND,
    Assignment,
    Barrier,
    Bits,
    Condition,
    Group,
    Jump,
    Loop,
    Measurement,
    Operation,
    Projection,
    Reset,
    Unitary,
    leaves,
)

_MOST_ROUNDS = 100_000
_USE_A_SEED = "To follow one random trajectory, use sre_plugins.qiskit.monitor with seed=."


class Qubits(Protocol):
    """The qubits that a trajectory acts on."""

    def apply(self, operation: Operation) -> None:
        """Evolve by an operation that has no classical side and no parts."""

    def chance_of_one(self, wire: int) -> float:
        """Return the probability of measuring 1."""

    def is_unentangled(self, wires: list[int]) -> bool:
        """Tell whether these wires together are in a pure state."""


def _no_final_state(cause: str) -> SREError:
    return NoFinalStateError(
        f"The circuit has {cause}, so it has no single final state. {_USE_A_SEED}"
    )


def _is_random(operation: Operation) -> bool:
    return isinstance(operation, Measurement) or (
        isinstance(operation, Assignment) and operation.is_random
    )


def refuse_random(operations: list[Operation]) -> None:
    """Raise if what a circuit does depends on the outcome of a measurement."""
    others = [op for op in operations if type(op) is not Unitary]
    if not any(map(_is_random, leaves(others))):
        return
    for operation in reversed(others):
        if isinstance(operation, Condition):
            raise _no_final_state(f"a classical condition ({operation.name})")
        if isinstance(operation, Measurement):
            raise _no_final_state(f"a mid-circuit measurement of qubit {operation.qubits[0]}")


class Trajectory:
    """One run through a circuit. Without `rng`, only what leaves nothing to chance can be run.

    Each measurement and each qubit that is reset draws exactly one number, whatever its outcome and
    however the state is held. That is what keeps a seed's meaning.

    Attributes:
        outcomes: The wire and the bit of each measurement so far.
    """

    def __init__(self, qubits: Qubits, rng: np.random.Generator | None) -> None:
        self._qubits, self._rng = qubits, rng
        self._bits: Bits = {}
        self.outcomes: list[tuple[int, int]] = []

    def run(self, operations: Iterable[Operation]) -> Jump | None:
        """Run operations in turn, up to any jump, which is returned."""
        apply = self._qubits.apply
        for operation in operations:
            if type(operation) is Unitary:
                apply(operation)
            elif jump := self._run_other(operation):
                return jump
        return None

    def _run_other(self, operation: Operation) -> Jump | None:
        match operation:
            case Group():
                return self.run(operation.parts)
            case Measurement():
                self.run(operation.errors)
                wire = operation.qubits[0]
                self._bits[operation.writes[0]] = bit = self._measure(wire, self._draw())
                self.outcomes.append((wire, bit))
            case Reset():
                self._reset(list(operation.qubits))
            case Assignment():
                operation.update(self._bits, self._draw() if operation.is_random else 0.0)
            case Loop():
                self._repeat(operation)
            case Condition():
                branch = operation.choose(self._bits)
                return None if branch is None else self.run(operation.branches[branch])
            case Jump():
                return operation
            case Barrier():
                pass
            case _:
                self._qubits.apply(operation)
        return None

    def _repeat(self, loop: Loop) -> None:
        for count in itertools.count():
            self._bits[ROUND] = count
            if (branch := loop.choose(self._bits)) is None:
                return
            if count >= max(_MOST_ROUNDS, len(loop.branches)):
                raise SREError(
                    f"A {loop.name} has not ended after {count:,} rounds. Check its condition."
                )
            if (jump := self.run(loop.branches[branch])) and jump.ends_loop:
                return

    def _draw(self) -> float:
        if self._rng is None:
            raise _no_final_state("a random outcome")
        return self._rng.random()

    def _measure(self, wire: int, draw: float) -> int:
        outcome = int(draw >= 1 - self._qubits.chance_of_one(wire))
        self._qubits.apply(Projection("measure", (wire,), outcome))
        return outcome

    def _reset(self, wires: list[int]) -> None:
        if self._rng is None and not self._qubits.is_unentangled(wires):
            raise _no_final_state(f"a reset of qubit {wires[0]}, which is entangled")
        for wire in wires:
            # Every outcome then gives the same state, and the likelier one gives it most exactly.
            if self._measure(wire, 0.5 if self._rng is None else self._draw()):
                self._qubits.apply(Unitary("x", (wire,), PAULI_X))
