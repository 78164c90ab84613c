"""Evolving a dense state through the actions of a Qiskit circuit."""

import functools
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import DensityMatrix, Kraus, Operator, SparsePauliOp, Statevector, SuperOp
from scipy.sparse.linalg import expm_multiply

from ..core.vectors import Array, xor_span
from ..memory import require_room_for_state
from .qiskit_conditions import evaluate
from .qiskit_program import Action

_PROJECTORS = np.diag([1.0, 0.0]), np.diag([0.0, 1.0])
_FLIP = np.array([[0.0, 1.0], [1.0, 0.0]])


def _prepared_vector(operation: Any) -> Array:
    values = operation.params
    if isinstance(values[0], str):
        return np.asarray(Statevector.from_label("".join(values)).data)
    if len(values) == 1:
        return np.asarray(Statevector.from_int(int(values[0].real), 2**operation.num_qubits).data)
    return np.array(values, np.complex128)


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
        self._position = {wire: k for k, wire in enumerate(wires)}
        self._state = (DensityMatrix if mixed else Statevector).from_int(0, (2,) * len(wires))
        self.dtype: type = np.complex128  # tells the measures how much rounding the state carries
        self._rng = rng
        self._bits: dict[Hashable, int] = {}

    def state(self) -> Array:
        """Return the current vector or density matrix."""
        return np.asarray(self._state.data, self.dtype)

    def prepare(self, state: Array, wires: Sequence[int]) -> None:
        """Write a vector onto wires that are in |0>, or a matrix if all wires are."""
        if state.ndim == 1:
            self._transform(lambda block: np.multiply.outer(state, block[0]), wires)
            return
        indices = xor_span(1 << self._position[wire] for wire in wires)
        matrix = np.zeros_like(self._state.data)
        matrix[np.ix_(indices, indices)] = state
        self._state = DensityMatrix(matrix)

    def _transform(self, function: Any, wires: Sequence[int]) -> None:
        """Apply a linear map, given as a function on arrays whose rows the wires number."""
        own = [self._position[wire] for wire in wires]
        rest = sorted(set(self._position.values()).difference(own))
        indices = xor_span(1 << k for k in own)[:, None] ^ xor_span(1 << k for k in rest)
        data = self._state.data
        for _ in range(data.ndim):  # a matrix takes the map from the left, then its adjoint does
            block = data[indices]
            data = np.empty(data.shape, np.complex128)
            data[indices] = function(block.reshape(len(block), -1)).reshape(block.shape)
            data = data.conj().T if data.ndim == 2 else data
        self._state = type(self._state)(data)

    def _evolve(self, operator: Any, wires: Sequence[int]) -> None:
        self._state = self._state.evolve(operator, [self._position[wire] for wire in wires])

    def _measure(self, wire: int) -> int:
        assert self._rng is not None, "dynamic circuits are refused without a seed"
        chances = self._state.probabilities([self._position[wire]])
        outcome = int(self._rng.random() * chances.sum() >= chances[0])
        self._evolve(Operator(_PROJECTORS[outcome] / np.sqrt(chances[outcome])), [wire])
        return outcome

    def _branch(self, action: Action) -> Iterable[Action]:
        holds = evaluate(
            action.operation.condition, lambda bit: self._bits.get(action.condition_bits[bit], 0)
        )
        return [*action.branches, []][0 if holds else 1]

    def apply(self, actions: Iterable[Action]) -> None:
        """Evolve by each action in turn."""
        for action in actions:
            operation, wires = action.operation, action.qubits
            if action.matrix is not None:
                self._evolve(Operator(action.matrix), wires)
            elif action.parts is not None:
                self.apply(action.parts)
            elif action.prepares:
                self.prepare(_prepared_vector(operation), wires)
            elif action.branches:
                self.apply(self._branch(action))
            elif isinstance(operation, PauliEvolutionGate):
                self._transform(functools.partial(expm_multiply, _generator(operation)), wires)
            elif action.name == "measure":
                self._bits[action.clbits[0]] = self._measure(wires[0])
            elif action.name == "reset":
                if self._measure(wires[0]):
                    self._evolve(Operator(_FLIP), wires)
            elif action.is_noise:
                self._evolve(
                    Kraus(operation.params) if action.name == "kraus" else SuperOp(operation), wires
                )
