"""An experiment's circuits for a Qiskit Sampler."""

from collections.abc import Sequence

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import ParameterVector

from ....core.shots.twirling import Paulis
from ....core.vectors import Array
from .copies import add_copy

REGISTER = "magic"


def _copies(circuit: QuantumCircuit, count: int, measured: int) -> QuantumCircuit:
    """Return copies side by side behind a barrier, with our register last."""
    joined = QuantumCircuit(QuantumRegister(count * circuit.num_qubits, "q"))
    for number in range(count):
        add_copy(joined, circuit, number)
    joined.barrier()  # or the transpiler would merge the last gates with the change of basis
    joined.add_register(ClassicalRegister(measured, REGISTER))
    return joined


def _turn(circuit: QuantumCircuit, wires: Sequence[int]) -> None:
    """Give each wire RY(b) RZ(a) with parameters a and b, in gates that any backend has."""
    angles = iter(ParameterVector("twirl", 2 * len(wires)))
    for wire in wires:
        circuit.rz(next(angles), wire)
        circuit.sx(wire)
        circuit.rz(next(angles), wire)  # b + pi
        circuit.sx(wire)
        circuit.rz(np.pi, wire)


def angles_of(paulis: Paulis, settings: Sequence[str]) -> Array:
    """Return the parameter values that apply some Paulis, and then turn to any settings' bases."""
    letters = np.array([list(each) for each in settings] or [["Z"]])
    about_z, about_y = (
        np.where(needed, -np.pi / 2, 0) for needed in (letters == "Y", letters != "Z")
    )
    first = np.where(paulis.y, -about_z, about_z) + np.pi * paulis.z
    second = about_y + np.pi * paulis.y + np.pi
    return np.stack([first, second], axis=-1).reshape(*first.shape[:2], -1)


def bell_circuit(
    circuit: QuantumCircuit, wires: Sequence[int], *, with_parameters: bool
) -> QuantumCircuit:
    """Return two copies, with some wires measured in the Bell basis."""
    joined, partners = _copies(circuit, 2, 2 * len(wires)), [circuit.num_qubits + w for w in wires]
    if with_parameters:
        _turn(joined, [*wires, *partners])
        joined.barrier()
    joined.cx(wires, partners)
    joined.h(wires)
    joined.measure([*wires, *partners], joined.cregs[-1])
    return joined


def turned_circuit(circuit: QuantumCircuit, wires: Sequence[int]) -> QuantumCircuit:
    """Return one copy, with some wires measured in bases that its parameters choose."""
    turned = _copies(circuit, 1, len(wires))
    _turn(turned, wires)
    turned.measure(wires, turned.cregs[-1])
    return turned


def pauli_circuits(
    circuit: QuantumCircuit, wires: Sequence[int], settings: Sequence[str]
) -> list[QuantumCircuit]:
    """Return a copy for each setting, with some wires measured in its bases."""
    start, found = _copies(circuit, 1, len(wires)), []
    for setting in settings:
        found.append(own := start.copy(f"magic_{setting}"))
        for wire, letter in zip(wires, setting, strict=True):
            if letter == "Y":
                own.sdg(wire)
            if letter != "Z":
                own.h(wire)
        own.measure(wires, own.cregs[-1])
    return found
