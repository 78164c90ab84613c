"""Aer's errors, and its instructions that set the state."""

import math
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from ....circuits.program import reset_as_channel
from ....core.mps.chain import contracted
from ....core.paulis import Pauli
from ....core.running.memory import require_room_for_state
from ....gates.matrices import Matrix, pauli_matrix
from ....gates.operations import (
    Assignment,
    Bits,
    ChainPreparation,
    Channel,
    Group,
    Mixture,
    Operation,
    Preparation,
    Unitary,
)
from ...arrays import is_instance
from ...chains import aer_tensors

_LETTERS = {(x, z): Matrix(pauli_matrix(Pauli.hermitian(x, z), 1)) for x, z in np.ndindex(2, 2)}


def _letters(pauli: Any, qubits: Any) -> list[Operation]:
    """Return a Pauli string's factors on some of its qubits, numbered anew."""
    pairs = enumerate(zip(pauli.x[qubits].tolist(), pauli.z[qubits].tolist(), strict=True))
    return [Unitary("pauli", (k,), _LETTERS[pair]) for k, pair in pairs if any(pair)]


def read_error(error: Any, read: Callable[[Any], list[Operation]]) -> Operation:
    """Return one of Aer's errors on the qubits 0, 1, ..., without forming its superoperator."""
    name, qubits = "quantum_channel", tuple(range(error.num_qubits))
    if is_instance(error, "qiskit_aer.noise", "PauliLindbladError"):
        parts = []
        for generator, rate in zip(error.generators, error.rates, strict=True):
            own, chance = np.flatnonzero(generator.x | generator.z), -math.expm1(-2 * rate) / 2
            terms = [(1 - chance, []), (chance, _letters(generator, own))]
            if len(own):
                parts.append(Channel(name, tuple(own.tolist()), Mixture(len(own), terms)))
        return Group(name, qubits, parts)
    if is_instance(error, "qiskit_aer.noise", "PauliError"):
        outcomes = [_letters(pauli, list(qubits)) for pauli in error.paulis]
    else:
        outcomes = [list(map(reset_as_channel, read(circuit))) for circuit in error.circuits]
    terms = list(zip(error.probabilities, outcomes, strict=True))
    return Channel(name, qubits, Mixture(len(qubits), terms))


def readout_error(probabilities: Any, clbits: tuple[Hashable, ...]) -> Assignment:
    """Return the operation that records some bits wrongly, with the chances of a `ReadoutError`."""
    cumulative = np.cumsum(np.array(probabilities, float), axis=1)

    def update(bits: Bits, draw: float) -> None:
        true = sum(bits.get(bit, 0) << k for k, bit in enumerate(clbits))
        recorded = int(np.searchsorted(cumulative[true, :-1], draw, side="right"))
        bits.update({bit: recorded >> k & 1 for k, bit in enumerate(clbits)})

    return Assignment("roerror", (), clbits, clbits, update, is_random=True)


def preparation(name: str, parameter: Any, wires: tuple[int, ...]) -> Operation | None:
    """Return what a `set_*` instruction of a dense or matrix product state writes, else None."""
    if name in ("set_statevector", "set_density_matrix"):
        return Preparation(name, wires, np.asarray(parameter, np.complex128))
    if name != "set_matrix_product_state":
        return None
    if list(wires) == sorted(wires):
        return ChainPreparation(name, wires, aer_tensors(parameter))
    require_room_for_state(len(wires), mixed=False)
    return Preparation(name, wires, contracted(aer_tensors(parameter)))
