"""The seeded states that the benchmarks use."""

import functools

import numpy as np

from sre_plugins.circuits.evolutions.tape import apply_matrix
from sre_plugins.core.vectors import Array, normalised

T_STATE = np.array([1, np.exp(1j * np.pi / 4)]) / np.sqrt(2)


def haar(n: int, seed: int = 0) -> Array:
    """A Haar-random state."""
    return normalised(np.random.default_rng(seed).normal(size=2 << n).view(np.complex128))


def product(factors: list[Array]) -> Array:
    """A tensor product."""
    return functools.reduce(np.kron, factors)


def random_product(n: int) -> Array:
    """Haar-random qubits."""
    return product([haar(1, seed) for seed in range(n)])


def w_state(n: int) -> Array:
    """One particle spread evenly."""
    state = np.zeros(2**n)
    state[2 ** np.arange(n)] = n**-0.5
    return state


def haar_gate(rng: np.random.Generator) -> Array:
    """A Haar-random two-qubit gate."""
    q, r = np.linalg.qr(rng.normal(size=(4, 8)).view(np.complex128))
    return q * (r.diagonal() / abs(r.diagonal()))


def brickwork_gates(n: int, steps: int) -> list[tuple[int, Array]]:
    """Gates with their lower qubit: even bonds, then odd bonds, in each step."""
    rng = np.random.default_rng(0)
    bonds = [*range(0, n - 1, 2), *range(1, n - 1, 2)]
    return [(qubit, haar_gate(rng)) for _ in range(steps) for qubit in bonds]


def brickwork(n: int, steps: int) -> Array:
    """The state after some brickwork steps."""
    state = np.eye(1, 2**n, dtype=np.complex128)[0]
    for qubit, gate in brickwork_gates(n, steps):
        apply_matrix(state, gate, [qubit, qubit + 1])
    return state


def ising(n: int, hx: float, hz: float) -> object:
    """The sparse Hamiltonian -ZZ - hx X - hz Z of a ring."""
    import scipy.sparse

    index = np.arange(2**n)
    spins = 1 - 2 * (index[:, None] >> np.arange(n) & 1)
    diagonal = -(spins * np.roll(spins, 1, axis=1)).sum(axis=1) - hz * spins.sum(axis=1)
    columns = (index[:, None] ^ 1 << np.arange(n)).ravel()
    flips = scipy.sparse.csr_array((np.full(n << n, -hx), columns, n * np.arange(2**n + 1)))
    return flips + scipy.sparse.diags_array(diagonal.astype(float))


def ising_ground(n: int) -> Array:
    """The ground state of the critical transverse-field ring."""
    from scipy.sparse.linalg import eigsh

    start = np.random.default_rng(0).normal(size=2**n)
    return eigsh(ising(n, 1.0, 0.0), k=1, which="SA", v0=start)[1][:, 0]


def ising_quench(n: int) -> Array:
    """A random product state after t = 2 with hx = hz = 1.5."""
    from scipy.sparse.linalg import expm_multiply

    return expm_multiply(-2j * ising(n, 1.5, 1.5), random_product(n))


def clifford_with_t(state: Array, t_gates: int = 0, layers: int = 20) -> Array:
    """Apply layers of random H, S and CZ gates on all qubits, with T gates in the later layers."""
    rng, state = np.random.default_rng(0), state.astype(np.complex128)
    n = len(state).bit_length() - 1
    for layer in range(layers):
        for qubit in range(n):
            low, high = state.reshape(-1, 2, 2**qubit).transpose(1, 0, 2)
            high *= 1j ** rng.integers(2)
            if rng.random() < 0.7:
                low += high
                high *= -2
                high += low
        for a, b in np.sort(rng.permutation(n)[: n // 2 * 2].reshape(-1, 2)):
            state.reshape(-1, 2, 2 ** (b - a - 1), 2, 2**a)[:, 1, :, 1] *= -1
        if 0 < layers - 2 - layer <= t_gates:
            state.reshape(-1, 2, 2 ** rng.integers(n))[:, 1] *= np.exp(1j * np.pi / 4)
    return normalised(state)
