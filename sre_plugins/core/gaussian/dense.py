"""A Gaussian state as a vector, or some of its qubits as a density matrix."""

import itertools
from collections.abc import Sequence

import numpy as np

from ..kernel.compiler.jit import helper, kernel
from ..kernel.transform import complex_walsh_hadamard
from ..vectors import Array, normalised, xor_span
from .covariance import chance_of_one, majoranas, projected, restricted

_NEGLIGIBLE = 1e-16


def state_vector(covariance: Array) -> Array:
    """Return a pure state's vector.

    Relative to a likely basis state it is exp(sum_(j<k) A[j, k] c_j^dagger c_k^dagger) |0>, by
    Thouless's theorem. Its amplitudes are Pfaffians of A, which are expanded along their last mode.
    """
    count, rest, likely = len(covariance) // 2, covariance, 0
    signs = np.ones(2 * count)
    for mode in range(count):
        outcome = round(chance_of_one(rest, mode))
        rest = projected(rest, mode, outcome)
        if outcome:  # X on this qubit turns the sign of every later operator
            likely |= 1 << mode
            signs[2 * mode + 1 :] *= -1
    products = np.eye(2 * count) - 1j * covariance * np.outer(signs, signs)
    lowering = np.kron(np.eye(count), [0.5, 0.5j])
    normal, anomalous = (lowering @ products @ other.T for other in (lowering.conj(), lowering))
    pairing = np.linalg.solve(normal, anomalous).T
    vector, parities = np.zeros(1 << count, np.complex128), np.ones(1)
    vector[0] = 1
    for last in range(count):
        without, with_last = vector[: 1 << last], vector[1 << last : 2 << last]
        for mode in range(last):
            between = pairing[mode, last] * parities[: 1 << (last - 1 - mode), None]
            shape = -1, 2, 1 << mode
            with_last.reshape(shape)[:, 1] += between * without.reshape(shape)[:, 0]
        if last:
            parities = np.concatenate([parities, -parities])
    return normalised(vector[xor_span((1 << mode for mode in range(count)), likely)])


@helper
def _exchange(matrix: Array, size: int, a: int, b: int) -> float:
    """Exchange two indices, and return the sign that this gives the Pfaffian."""
    if a == b:
        return 1.0
    for k in range(size):
        matrix[a, k], matrix[b, k] = matrix[b, k], matrix[a, k]
    for k in range(size):
        matrix[k, a], matrix[k, b] = matrix[k, b], matrix[k, a]
    return -1.0


@helper
def _eliminate(matrix: Array, size: int, fixed: int) -> tuple[float, int]:
    """Eliminate pairs among the first `fixed` indices, with complete pivoting.

    Return the product of the pivots and how many indices are gone. It stops before a pivot that is
    small beside its couplings to the other indices, since dividing by it would lose their digits.
    """
    product = 1.0
    for done in range(0, fixed, 2):
        largest, first, second = 0.0, done, done + 1
        for a in range(done, fixed):
            for b in range(a + 1, fixed):
                if abs(matrix[a, b]) > largest:
                    largest, first, second = abs(matrix[a, b]), a, b
        one = other = 0.0
        for k in range(fixed, size):
            one, other = max(one, abs(matrix[first, k])), max(other, abs(matrix[second, k]))
        if largest <= one * other / 2:
            return product, done
        product *= _exchange(matrix, size, done, first) * _exchange(matrix, size, done + 1, second)
        pivot = matrix[done, done + 1]
        product *= pivot
        for a in range(done + 2, size):
            u, v = matrix[done, a] / pivot, matrix[done + 1, a] / pivot
            for b in range(done + 2, size):
                matrix[a, b] += v * matrix[done, b] - u * matrix[done + 1, b]
    return product, fixed


@kernel
def _eliminate_gaps(matrix: Array, fixed: int) -> tuple[float, int]:
    return _eliminate(matrix, len(matrix), fixed)


def pfaffian(covariance: Array, operators: list[int]) -> float:
    """Return the Pfaffian of G on an even set of operators."""
    product, done = _eliminate_gaps(restricted(covariance, operators), len(operators))
    return product if done == len(operators) else 0.0


@kernel
def _pfaffians(
    matrix: Array, fixed: int, subsets: Array, indices: Array, work: Array, out: Array
) -> None:
    """Set `out` to the Pfaffians on the first `fixed` indices and each subset of the others.

    Args:
        subsets: As bits.
        indices, work: Room for one subset and its matrix.
    """
    for number, subset in enumerate(subsets):
        size = 0
        for index in range(len(matrix)):
            if index < fixed or subset >> (index - fixed) & 1:
                indices[size] = index
                size += 1
        for a in range(size):
            for b in range(size):
                work[a, b] = matrix[indices[a], indices[b]]
        product, done = _eliminate(work, size, size)
        out[number] = product if done == size else 0.0


def _operators_of_row(x: int, count: int) -> tuple[Array, Array]:
    """For the strings X^x Z^z, return the set of the kept operators and the phase of each z.

    A string's value is that phase times the Pfaffian on its set and on any gaps that it crosses.
    """
    subsets, phases = np.zeros(1, np.int64), np.ones(1, np.complex128)
    for qubit in range(count):
        has_string = (x >> qubit + 1).bit_count() % 2  # later operators put a Z here
        if x >> qubit & 1:  # g_2k gives X, and g_(2k+1) gives i X Z
            sets, factors = [0b01, 0b10], [1, -1j]
        else:  # both give i Z, and their pair's Pfaffian carries a further i
            sets, factors = [0b00, 0b11], [1, -1]
        if has_string:
            sets, factors = sets[::-1], factors[::-1]
        subsets = np.concatenate([subsets | own << 2 * qubit for own in sets])
        phases = np.concatenate([phases * factor for factor in factors])
    return subsets, phases * (-1j) ** (x.bit_count() // 2)


def reduced_matrix(covariance: Array, kept: Sequence[int]) -> Array:
    """Return the density matrix of some qubits in rising order, the first being the lowest bit.

    A string with an odd number of X and Y beyond a gap crosses it: it holds all of its operators.
    """
    count, indices = len(kept), np.arange(1 << len(kept))
    gaps = [range(before + 1, after) for before, after in itertools.pairwise(kept)]
    rows_crossing: dict[tuple[int, ...], list[int]] = {}
    for x in range(len(indices)):
        if x.bit_count() % 2 == 0:
            crossed = (gap for k, gap in enumerate(gaps) if (x >> k + 1).bit_count() % 2)
            rows_crossing.setdefault(tuple(itertools.chain(*crossed)), []).append(x)
    matrix = np.zeros((len(indices),) * 2, np.complex128)
    for modes, rows in rows_crossing.items():
        own = restricted(covariance, majoranas([*modes, *kept]))
        product, done = _eliminate_gaps(own, 2 * len(modes))
        product *= (-1) ** len(modes)  # as for a kept qubit that holds both of its operators
        own, fixed = own[done:, done:].copy(), 2 * len(modes) - done
        hadamards_bound = np.sqrt(np.linalg.norm(own, axis=1))
        hadamards_bound[fixed:] = np.maximum(hadamards_bound[fixed:], 1)
        if abs(product) * hadamards_bound.prod() < _NEGLIGIBLE:
            continue
        for x in rows:
            subsets, phases = _operators_of_row(x, count)
            pfaffians = np.empty(len(subsets))
            _pfaffians(own, fixed, subsets, np.arange(len(own)), np.empty_like(own), pfaffians)
            values = product * phases * pfaffians / len(indices)
            matrix[indices, indices ^ x] = complex_walsh_hadamard(values)
    return matrix
