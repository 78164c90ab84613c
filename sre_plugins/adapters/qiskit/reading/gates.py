"""What Qiskit's gates mean: matrices, exact evolutions, and modifiers applied directly."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import (
    AnnotatedOperation,
    ControlledGate,
    ControlModifier,
    InverseModifier,
    library,
)
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator, SparsePauliOp
from qiskit.transpiler.passes import HighLevelSynthesis

from ....circuits.evolutions.amplitudes import matrix_of
from ....circuits.modifiers import Gate, controlled, exponential, inverse, scaled
from ....core.paulis import Pauli
from ....errors import SREError
from ....gates.matrices import Matrix
from ....gates.operations import Rotation, Unitary

# Wider gates are applied through their definitions, since their matrices are large.
_WIDEST_MATRIX = 8
# A fractional power has no definition: it takes the eigenvalues of the whole matrix.
_WIDEST_ROOT = 11
# These have matrices too, but their parts are cheaper and show their structure.
_BETTER_BY_DEFINITION = tuple(
    getattr(library, name)
    for name in ("PauliGate", "PauliProductRotationGate", "PermutationGate", "QFTGate")
    if hasattr(library, name)
)

# Reads any unitary operation on some wires.
Read = Callable[[Any, Sequence[int]], list[Gate]]


def own_matrix(operation: Any, *, any_width: bool = False) -> Matrix | None:
    """Return the matrix that an operation provides, if that is the best way to apply it."""
    is_narrow = operation.num_qubits <= _WIDEST_MATRIX or isinstance(operation, library.UnitaryGate)
    is_best = is_narrow and not isinstance(operation, _BETTER_BY_DEFINITION)
    if hasattr(operation, "to_matrix") and (is_best or any_width):
        try:
            return Matrix.of(np.asarray(operation.to_matrix()), operation.num_qubits)
        except QiskitError:
            pass
    return None


def definition(operation: Any) -> QuantumCircuit | None:
    """Return what an operation consists of, if Qiskit knows."""
    if (circuit := getattr(operation, "definition", None)) is not None:
        return circuit
    kind = getattr(operation, "base_class", type(operation))  # a singleton's class has no module
    if not kind.__module__.startswith("qiskit.circuit.library"):
        return None  # synthesis goes by name, which proves nothing about anyone else's gate
    holder = QuantumCircuit(operation.num_qubits, operation.num_clbits)
    holder.append(operation, holder.qubits, holder.clbits)
    synthesised = HighLevelSynthesis(qubits_initially_zero=False)(holder)
    return None if operation.name in synthesised.count_ops() else synthesised


def _without_shared_projectors(observables: list[Any]) -> tuple[dict[int, int], list[Any]]:
    """Return the controls that `PauliEvolutionGate.control` added, and the terms without them."""
    terms = [term for observable in observables for term in observable.to_sparse_list()]
    projectors = [
        {(qubit, letter) for letter, qubit in zip(letters, qubits, strict=True) if letter in "01"}
        for letters, qubits, _ in terms
    ]
    controls = {
        qubit: int(letter) for qubit, letter in sorted(set.intersection(*projectors or [set()]))
    }
    if all(isinstance(observable, SparsePauliOp) for observable in observables):
        return controls, terms
    from qiskit.quantum_info import SparseObservable

    rest = []
    for letters, qubits, weight in terms:
        own = {q: letter for letter, q in zip(letters, qubits, strict=True) if q not in controls}
        rest.append(("".join(own.values()), list(own), weight))
    observable = SparseObservable.from_sparse_list(rest, observables[0].num_qubits)
    return controls, observable.as_paulis().to_sparse_list()


def evolution(gate: Any, wires: Sequence[int], time: float) -> list[Gate]:
    """Return the exact exponential. The gate's definition is only a Trotter formula."""
    observables = gate.operator if isinstance(gate.operator, list) else [gate.operator]
    controls, sparse_terms = _without_shared_projectors(observables)
    terms = []
    for letters, qubits, weight in sparse_terms:
        bits = [(letter, 1 << int(qubit)) for letter, qubit in zip(letters, qubits, strict=True)]
        x = sum(bit for letter, bit in bits if letter in "XY")
        z = sum(bit for letter, bit in bits if letter in "ZY")
        terms.append((time * complex(weight).real, Pauli.hermitian(x, z)))
    gates = exponential(gate.name, wires, terms)
    return controlled(gates, tuple(wires[qubit] for qubit in controls), tuple(controls.values()))


def _power(gates: list[Gate], exponent: float) -> list[Gate]:
    """Raise a product of gates to a power, on the branch that `Operator.power` takes."""
    is_whole = float(exponent).is_integer()
    rotations = [gate for gate in gates if isinstance(gate, Rotation)]
    is_short = sum(abs(weight) for gate in rotations for weight, _ in gate.terms) < math.pi
    if len(rotations) == len(gates) and (is_whole or is_short) and _commute(rotations):
        return [scaled(gate, exponent) for gate in rotations]
    wires = tuple(sorted({wire for gate in gates for wire in gate.qubits}))
    if is_whole and (len(wires) > _WIDEST_MATRIX or abs(exponent) <= 1 << len(wires)):
        return (gates if exponent > 0 else inverse(gates)) * abs(int(exponent))
    if len(wires) > _WIDEST_ROOT:
        raise SREError(
            f"A fractional power of a gate that acts on {len(wires)} qubits needs its whole "
            "matrix, which is too large. For an evolution, scale its time instead."
        )
    operator = Operator(matrix_of(gates, wires))
    raised = operator.power(int(exponent) if is_whole else exponent, assume_unitary=True)
    return [Unitary("power", wires, Matrix.of(raised.data, len(wires)))]


def _commute(rotations: list[Rotation]) -> bool:
    if any(rotation.controls for rotation in rotations):
        return len(rotations) == 1
    groups = [[pauli.spread(gate.qubits) for _, pauli in gate.terms] for gate in rotations]
    pairs = ((a, b) for k, group in enumerate(groups) for a in group for b in groups[:k])
    return all(a.commutes(pauli) for a, others in pairs for pauli in others)


def _control_values(count: int, state: int) -> tuple[int, ...]:
    return tuple(state >> k & 1 for k in range(count))


def _annotated(operation: Any, wires: Sequence[int], read: Read) -> list[Gate]:
    # Controls commute with the other modifiers. Each new set comes before the earlier ones.
    count = operation.num_qubits - operation.base_op.num_qubits
    gates, values = read(operation.base_op, wires[count:]), tuple[int, ...]()
    for modifier in operation.modifiers:
        if isinstance(modifier, ControlModifier):
            values = _control_values(modifier.num_ctrl_qubits, modifier.ctrl_state) + values
        elif isinstance(modifier, InverseModifier):
            gates = inverse(gates)
        else:
            gates = _power(gates, modifier.power)
    return controlled(gates, tuple(wires[:count]), values)


def is_plainly_controlled(gate: Any) -> bool:
    """Tell whether a `ControlledGate` is no more than its base gate and its controls."""
    base = gate.base_gate
    if base is None or gate.num_qubits != gate.num_ctrl_qubits + base.num_qubits:
        return False  # it has ancillas or several targets
    if type(gate) is not ControlledGate:
        return isinstance(gate, library.MCXGate | library.MCPhaseGate | library.MCU1Gate)
    # Controlling a CUGate leaves its phase out of the base, and binding can miss the base's parts.
    parts = getattr(base, "_definition", None)
    return not isinstance(base, library.UGate) and (parts is None or not parts.parameters)


def direct_gates(operation: Any, wires: Sequence[int], read: Read) -> list[Gate] | None:
    """Return the gates of an operation whose definition would be slow or approximate, else None."""
    if isinstance(operation, library.PauliEvolutionGate):
        return evolution(operation, wires, float(operation.time))
    if isinstance(operation, AnnotatedOperation):
        return _annotated(operation, wires, read)
    if isinstance(operation, ControlledGate) and is_plainly_controlled(operation):
        count = operation.num_ctrl_qubits
        values = _control_values(count, operation.ctrl_state)
        return controlled(read(operation.base_gate, wires[count:]), tuple(wires[:count]), values)
    return None
