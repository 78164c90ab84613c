"""Slow, obvious definitions to compare with, and the states that tests share."""

import functools
import itertools
import math

import numpy as np

# Indexed [x][z].
PAULIS = [
    [np.eye(2), np.diag([1, -1])],
    [np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]])],
]
HADAMARD = np.array([[1, 1], [1, -1]]) / np.sqrt(2)
T_STATE = np.array([1, np.exp(1j * np.pi / 4)]) / np.sqrt(2)
T_MAGIC = np.log2(4 / 3)


def tensor(*factors):
    """The tensor product, with the first factor on the lowest qubits."""
    return functools.reduce(np.kron, reversed(factors))


def width(state):
    return len(state).bit_length() - 1


def density(state):
    return np.outer(state, np.conj(state)) if np.ndim(state) == 1 else np.asarray(state)


def spectrum(state):
    """tr(rho P) from the explicit matrix of every Pauli string."""
    rho, n = density(state), width(state)
    values = np.empty((2**n, 2**n))
    for x, z in itertools.product(range(2**n), repeat=2):
        pauli = tensor(*(PAULIS[x >> k & 1][z >> k & 1] for k in range(n)))
        values[x, z] = np.sum(rho * pauli.T).real
    return values


def plain_transform(values):
    """The textbook Walsh-Hadamard transform along the last axis."""
    result = np.array(values)
    for k in range(result.shape[-1].bit_length() - 1):
        pairs = result.reshape(-1, 2, 2**k)
        pairs[:, 0], pairs[:, 1] = pairs[:, 0] + pairs[:, 1], pairs[:, 0] - pairs[:, 1]
    return result


def row(psi, x):
    """|<X^x Z^z>| for every z, for states too large for `spectrum`."""
    return abs(plain_transform(psi[np.arange(len(psi)) ^ x].conj() * psi))


def entropy_of(values, alpha):
    squares = np.ravel(values) ** 2
    squares = squares[squares > 1e-26]
    if alpha == 1:
        return -np.sum(squares * np.log2(squares)) / squares.sum()
    return np.log2(np.sum(squares**alpha) / squares.sum()) / (1 - alpha)


def entropy(state, alpha=2):
    if np.ndim(state) == 1 and len(state) > 16:
        return entropy_of([row(state, x) for x in range(len(state))], alpha)
    return entropy_of(spectrum(state), alpha)


def partial_trace(state, kept):
    n = width(state)
    rows = list(range(n))
    columns = [n + k if k in kept else k for k in rows]
    out = [*reversed(kept), *(n + k for k in reversed(kept))]
    reduced = np.einsum(density(state).reshape([2] * 2 * n), rows[::-1] + columns[::-1], out)
    return reduced.reshape(2 ** len(kept), -1)


def unit(vector):
    return vector / np.linalg.norm(vector)


def haar(n, seed=0, real=False):
    rng = np.random.default_rng(seed)
    return unit(rng.normal(size=2**n) + (0 if real else 1j * rng.normal(size=2**n)))


def haar_unitary(dimension, rng):
    q, r = np.linalg.qr(rng.normal(size=(dimension, dimension, 2)) @ [1, 1j])
    return q * (r.diagonal() / abs(r.diagonal()))


def mixed(n, seed=0):
    return sum(p * density(haar(n, seed + k)) for k, p in enumerate([0.6, 0.3, 0.1]))


def basis_state(n):
    return np.eye(1, 2**n)[0]


def w_state(n):
    state = np.zeros(2**n)
    state[2 ** np.arange(n)] = n**-0.5
    return state


def w_magic(n, alpha=2):
    """A string of k Zs has the value 1 - 2k/n, and one with XX or YY among its Zs has 2/n."""
    diagonal = sum(math.comb(n, k) / 2**n * abs(1 - 2 * k / n) ** (2 * alpha) for k in range(n + 1))
    return math.log2(diagonal + math.comb(n, 2) / 2 * (2 / n) ** (2 * alpha)) / (1 - alpha)


def permuted(psi, order):
    return psi.reshape([2] * width(psi)).transpose(order).reshape(-1)


def random_clifford(psi, seed, gates_per_qubit=8):
    """Apply a random circuit of H, S and CNOT."""
    rng, n = np.random.default_rng(seed), width(psi)
    psi, index = psi.astype(complex), np.arange(len(psi))
    for _ in range(gates_per_qubit * n):
        a, b = rng.integers(n, size=2)
        if rng.random() < 0.5:
            psi = psi * np.where(index >> a & 1, 1j, 1)
        psi = (np.where(index >> b & 1, -psi, psi) + psi[index ^ 1 << b]) / np.sqrt(2)
        if a != b:
            psi = psi[index ^ (index >> a & 1) << b]
    return psi
