"""Fusing gates and their noise into the transfer matrices of `core/pauli_basis.py`."""

import functools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ...core.pauli_basis import transfer_of
from ...core.vectors import Array
from ...gates.matrices import Matrix
from ...gates.operations import Channel, Mixture, Operation, Rotation, Tableau, Unitary, leaves
from .amplitudes import matrix_of


@dataclass(eq=False, slots=True)
class Transfer(Operation):
    """Gates and channels in a row, as one transfer matrix."""

    matrix: Array


def _followed_by(matrix: Array, following: Array, places: Sequence[int]) -> Array:
    """Return a transfer matrix after another, which acts on the qubits at some of its places."""
    if len(following) == len(matrix) and list(places) == sorted(places):
        return np.asarray(following @ matrix)
    if len(places) == 1:
        digit_apart = matrix.reshape(-1, 4, 4 ** places[0] * len(matrix))
        return np.reshape(following @ digit_apart, matrix.shape)
    count = len(matrix).bit_length() // 2
    axes, first = [count - 1 - place for place in reversed(places)], range(len(places))
    tensor = np.moveaxis(matrix.reshape(*[4] * count, -1), axes, first)
    product = (following @ tensor.reshape(len(following), -1)).reshape(tensor.shape)
    return np.moveaxis(product, first, axes).reshape(matrix.shape)


@functools.lru_cache(maxsize=4096)
def _of_gate(matrix: Matrix) -> Array:
    return transfer_of(matrix.array)


@functools.lru_cache(maxsize=4096)
def _of_mixture(mixture: Mixture) -> Array:
    identity = np.eye(4**mixture.num_qubits)
    total = np.zeros_like(identity)
    for weight, operations in mixture.terms:
        total += weight * product_of(operations, identity)
    return total


def product_of(operations: Iterable[Operation], start: Array) -> Array:
    """Return a transfer matrix after some operations on its qubits 0, 1, ..."""
    for operation in leaves(operations):
        if operation.qubits:  # otherwise it is a phase
            start = _followed_by(start, transfer_matrix(operation), operation.qubits)
    return start


def transfer_matrix(operation: Operation) -> Array:
    """Return that of a gate or a channel on a few qubits."""
    if isinstance(operation, Channel):
        return _of_mixture(operation.mixture)
    if isinstance(operation, Unitary) and not operation.controls:
        return _of_gate(operation.matrix)
    return transfer_of(matrix_of([operation], operation.qubits))


def has_transfer_matrix(operation: Operation, widest: int) -> bool:
    """Tell whether an operation is a gate, or a mixture of gates, on few enough qubits."""
    if isinstance(operation, Channel):
        return len(operation.qubits) <= widest and _has_only_gates(operation.mixture)
    return len(operation.qubits) <= widest and isinstance(operation, Unitary | Rotation | Tableau)


@functools.lru_cache(maxsize=4096)
def _has_only_gates(mixture: Mixture) -> bool:
    parts = (part for _, operations in mixture.terms for part in leaves(operations))
    return all(has_transfer_matrix(part, mixture.num_qubits) for part in parts)


def fused_transfers(operations: Iterable[Operation]) -> list[Operation]:
    """Merge each run of gates and channels on one qubit or one pair. Others stay as they are."""
    found: list[Operation] = []
    lone: dict[int, Array] = {}  # the gates that wait for their qubit's next pair
    last_pair: dict[int, Transfer] = {}  # in `found`, with nothing after it on this qubit

    def release(qubits: Iterable[int]) -> None:
        found.extend(Transfer("fused", (q,), lone.pop(q)) for q in qubits if q in lone)

    for operation in operations:
        qubits = operation.qubits
        if not has_transfer_matrix(operation, widest=2):
            release(qubits)
            found.append(operation)
            for qubit in qubits:
                last_pair.pop(qubit, None)
        elif qubits:
            matrix, pair = transfer_matrix(operation), last_pair.get(qubits[0])
            if pair and pair is last_pair.get(qubits[-1]):
                places = [pair.qubits.index(qubit) for qubit in qubits]
                pair.matrix = _followed_by(pair.matrix, matrix, places)
            elif len(qubits) == 1:
                lone[qubits[0]] = matrix @ lone.get(qubits[0], np.eye(4))
            else:
                if not lone.keys().isdisjoint(qubits):
                    low, high = (lone.pop(qubit, np.eye(4)) for qubit in qubits)
                    matrix = matrix @ np.kron(high, low)
                pair = Transfer("fused", qubits, matrix)
                found.append(pair)
                last_pair.update(dict.fromkeys(qubits, pair))
    release(list(lone))
    return found
