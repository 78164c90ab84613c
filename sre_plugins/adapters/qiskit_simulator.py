"""Evolving a dense state through the actions of a Qiskit circuit."""

import functools
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any

import numpy as np
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import DensityMatrix, Kraus, SparsePauliOp, SuperOp
from scipy.sparse.linalg import expm_multiply

from ..core.gates import apply_gate
from ..core.vectors import Array, probabilities, xor_span
from ..memory import require_room_for_state
from .qiskit_conditions import evaluate
from .qiskit_program import Action

_PROJECTORS = np.diag([1.0, 0.0]), np.diag([0.0, 1.0])
_FLIP = np.array([[0.0, 1.0], [1.0, 0.0]])


def _generator(gate: PauliEvolutionGate) -> Any:
    """Return the sparse matrix whose exponential the gate is."""
    terms = gate.operator if isinstance(gate.operator, list) else [gate.operator]
    paulis = [
        t if isinstance(t, SparsePauliOp) else SparsePauliOp.from_sparse_observable(t)
        for t in terms
    ]
    return -1j * float(gate.time) * SparsePauliOp.sum(paulis).to_matrix(sparse=True)


class Simulator:
    """The state of some wires of a circuit, the first wire being the lowest bit."""

    def __init__(
        self, wires: Sequence[int], *, mixed: bool, rng: np.random.Generator | None = None
    ) -> None:
        require_room_for_state(len(wires), mixed=mixed)
        self.dtype: type = np.complex128  # tells the measures how much rounding the state carries
        self._position = {wire: k for k, wire in enumerate(wires)}
        self._data = np.zeros((1 << len(wires),) * (2 if mixed else 1), np.complex128)
        self._data.flat[0] = 1
        self._rng = rng
        self._measured: dict[Hashable, int] = {}

    def state(self) -> Array:
        """Return the current vector or density matrix. It is valid until the next `apply`."""
        return np.asarray(self._data, self.dtype)

    def _bits(self, wires: Iterable[int]) -> list[int]:
        return [self._position[wire] for wire in wires]

    def prepare(self, state: Array, wires: Sequence[int]) -> None:
        """Write a vector onto wires that are in |0>, or a matrix if all wires are."""
        if state.ndim == 1:
            self._transform(lambda block: np.multiply.outer(state, block[0]), wires)
        else:
            indices = xor_span(1 << bit for bit in self._bits(wires))
            self._data[np.ix_(indices, indices)] = state

    def _transform(self, function: Callable[[Array], Array], wires: Sequence[int]) -> None:
        """Apply a linear map, given as a function on arrays whose rows the wires number."""
        rest = self._bits(wire for wire in self._position if wire not in wires)
        indices = xor_span(1 << k for k in self._bits(wires))[:, None] ^ xor_span(
            1 << k for k in rest
        )
        for _ in range(self._data.ndim):  # a matrix takes it from the left, then its adjoint does
            block = self._data[indices]
            self._data[indices] = function(block.reshape(len(block), -1)).reshape(block.shape)
            if self._data.ndim == 2:
                self._data = np.conjugate(self._data.T, order="C")

    def _measure(self, wire: int) -> int:
        assert self._rng is not None, "dynamic circuits are refused without a seed"
        weights = probabilities(self._data) if self._data.ndim == 1 else self._data.diagonal().real
        chances = weights.reshape(-1, 2, 1 << self._position[wire]).sum(axis=(0, 2))
        outcome = int(self._rng.random() * chances.sum() >= chances[0])
        apply_gate(self._data, _PROJECTORS[outcome] / np.sqrt(chances[outcome]), self._bits([wire]))
        return outcome

    def _branch(self, action: Action) -> Iterable[Action]:
        holds = evaluate(
            action.operation.condition,
            lambda bit: self._measured.get(action.condition_bits[bit], 0),
        )
        return [*action.branches, []][0 if holds else 1]

    def _add_noise(self, action: Action) -> None:
        operation = action.operation
        channel = Kraus(operation.params) if action.name == "kraus" else SuperOp(operation)
        evolved = DensityMatrix(self._data).evolve(channel, self._bits(action.qubits))
        self._data = np.ascontiguousarray(evolved.data)

    def apply(self, actions: Iterable[Action]) -> None:
        """Evolve by each action in turn."""
        for action in actions:
            operation, wires = action.operation, action.qubits
            if action.matrix is not None:
                apply_gate(self._data, action.matrix, self._bits(wires))
            elif action.parts is not None:
                self.apply(action.parts)
            elif action.prepares:
                self.prepare(np.array(operation.params, np.complex128), wires)
            elif action.branches:
                self.apply(self._branch(action))
            elif isinstance(operation, PauliEvolutionGate):
                self._transform(functools.partial(expm_multiply, _generator(operation)), wires)
            elif action.name == "measure":
                self._measured[action.clbits[0]] = self._measure(wires[0])
            elif action.name == "reset":
                if self._measure(wires[0]):
                    apply_gate(self._data, _FLIP, self._bits(wires))
            elif action.is_noise:
                self._add_noise(action)
