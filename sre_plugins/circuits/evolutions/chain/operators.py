"""Applying any operation to a chain, as a matrix product operator where it spans several sites."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from ....core.mps.chain import kept_count
from ....core.mps.lapack import svd
from ....core.paulis import POWERS_OF_I, Pauli, Term
from ....core.vectors import Array
from ....gates.matrices import Matrix, pauli_matrix, pauli_terms
from ....gates.operations import (
    ChainPreparation,
    GaussianPreparation,
    Operation,
    Preparation,
    Projection,
    Rotation,
    Tableau,
    Unitary,
)
from ...modifiers import moved
from ..amplitudes import matrix_of
from ..interface import WIDEST_PREPARED_VECTOR, cannot_take
from .tensors import Tensors, bond_above
from .trotter import evolve

NARROW = 3  # qubits; a gate on no more is always applied through its matrix
_WIDEST_MATRIX = 8
# A random Clifford on more qubits takes long to synthesise, and fills any bond at once.
_WIDEST_SCRAMBLING_TABLEAU, _SCRAMBLING_DENSITY = 32, 0.4
_SWAPPED = np.ix_([0, 2, 1, 3], [0, 2, 1, 3])


def split(tensor: Array, tolerance: float, largest_bond: float = math.inf) -> list[Array]:
    """Split a tensor into a (left, own axis, right) tensor for each of its axes."""
    found, rest = [], tensor.reshape(1, -1)
    for size in tensor.shape[:-1]:
        basis, values, right = svd(rest.reshape(len(rest) * size, -1))
        bond = kept_count(values, tolerance)
        if bond > largest_bond:
            raise bond_above(largest_bond)
        found.append(basis[:, :bond].reshape(len(rest), size, bond))
        rest = values[:bond, None] * right[:bond]
    return [*found, rest[:, :, None]]


def _operator_of(matrix: Matrix, order: tuple[int, ...], tolerance: float) -> list[Array]:
    """Return a matrix's (left, right, out, in) tensors, for its qubits in the given order."""
    size = matrix.num_qubits
    axes = [start - qubit for qubit in order for start in (size - 1, 2 * size - 1)]
    tensor = matrix.array.reshape((2,) * 2 * size).transpose(axes).reshape((4,) * size)
    return [t.swapaxes(1, 2).reshape(len(t), -1, 2, 2) for t in split(tensor, tolerance)]


_operator_of_narrow = functools.lru_cache(maxsize=1024)(_operator_of)


def is_product(operation: Operation) -> bool:
    """Tell whether a gate is a short sum of products, which beats splitting its matrix."""
    if isinstance(operation, Unitary):
        return operation.matrix.num_qubits <= 1
    return isinstance(operation, Rotation) and len(operation.terms) == 1


def has_matrix(operation: Operation) -> bool:
    """Tell whether an operation is a gate that is best applied through its matrix."""
    if not isinstance(operation, Unitary | Rotation | Tableau):
        return False
    size = len(operation.qubits)
    return size <= NARROW or (size <= _WIDEST_MATRIX and not is_product(operation))


def _product_terms(gate: Unitary | Rotation) -> list[Term]:
    """Return what a wide gate adds to the identity where its controls hold."""
    if isinstance(gate, Unitary) and gate.matrix.num_qubits <= NARROW:
        return pauli_terms(gate.matrix.array - np.eye(len(gate.matrix.array)), 0.0)
    if isinstance(gate, Rotation) and len(gate.terms) == 1:
        [(angle, pauli)] = gate.terms
        return [(math.cos(angle) - 1, Pauli()), (-1j * math.sin(angle), pauli)]
    raise cannot_take(gate, "decompose it first")


def _sum_of_products(gate: Unitary | Rotation, order: Sequence[int]) -> list[Array]:
    """Return a wide gate's (left, right, out, in) tensors, for its qubits in the given order."""
    terms, controls = _product_terms(gate), gate.controls
    weights = np.array([1, *(weight * POWERS_OF_I[pauli.phase] for weight, pauli in terms)])
    tensors = []
    for k in order:
        if k < len(controls):
            factors = [np.diag(np.eye(2)[controls[k]])] * len(terms)
        else:
            own = (pauli.gather([k - len(controls)])._replace(phase=0) for _, pauli in terms)
            factors = [pauli_matrix(pauli, 1) for pauli in own]
        tensors.append(np.einsum("ab,ast->abst", np.eye(len(weights)), [np.eye(2), *factors]))
    tensors[0] = np.tensordot(weights, tensors[0], 1)[None]
    tensors[-1] = tensors[-1].sum(axis=1, keepdims=True)
    return tensors


def _apply_matrix(state: Tensors, matrix: Matrix, sites: Sequence[int]) -> None:
    if len(sites) == 1:
        state.apply_single(sites[0], matrix.array, is_unitary=matrix.is_unitary)
    elif len(sites) == 2 and abs(sites[0] - sites[1]) == 1:
        array = matrix.array if sites[0] > sites[1] else matrix.array[_SWAPPED]
        state.apply_pair(min(sites), array)
    else:
        operator_of = _operator_of_narrow if len(sites) <= NARROW else _operator_of
        order, tolerance = tuple(np.argsort(sites).tolist()), math.sqrt(state.limits.rounding) / 10
        state.apply_operator(sorted(sites), operator_of(matrix, order, tolerance))


def _prepare(state: Tensors, tensors: Sequence[Array], sites: Sequence[int]) -> None:
    from_zero = [np.multiply.outer(tensor.swapaxes(1, 2), [1 + 0j, 0]) for tensor in tensors]
    state.apply_operator(sites, from_zero)


def apply(state: Tensors, operation: Operation, sites: Sequence[int]) -> None:
    """Apply an operation, given the site of each of its qubits."""
    limits = state.limits
    match operation:
        case Unitary(controls=()) if len(sites) <= _WIDEST_MATRIX:
            _apply_matrix(state, operation.matrix, sites)
        case _ if has_matrix(operation):
            _apply_matrix(state, Matrix(matrix_of([operation], operation.qubits)), sites)
        case Tableau():
            is_wide = len(sites) > _WIDEST_SCRAMBLING_TABLEAU
            if is_wide and operation.table().mean() > _SCRAMBLING_DENSITY:
                raise cannot_take(operation, "it scrambles them all")
            for gate in moved(operation.gates(), sites):
                state.meter.check_patience()
                if gate.qubits:
                    apply(state, gate, gate.qubits)
        case Rotation(controls=()) if len(operation.terms) > 1:
            evolve(state, operation, lambda matrix, own: _apply_matrix(state, matrix, own), sites)
        case Unitary() | Rotation():
            order = np.argsort(sites).tolist()
            state.apply_operator(sorted(sites), _sum_of_products(operation, order))
        case Preparation() if operation.state.ndim == 1:
            tensor = np.asarray(operation.state, np.complex128).reshape((2,) * len(sites)).T
            largest = math.inf if limits.truncates or limits.cutoff else limits.bond
            tensors = split(tensor.transpose(np.argsort(sites)), limits.rounding**0.5, largest)
            _prepare(state, tensors, sorted(sites))
        case ChainPreparation() if list(sites) == sorted(sites):
            _prepare(state, operation.tensors, sites)
        case GaussianPreparation() if len(sites) <= WIDEST_PREPARED_VECTOR:
            apply(state, operation.as_dense(), sites)
        case Projection():
            state.project(sites[0], operation.outcome)
        case _:
            raise cannot_take(operation)
