"""The Ising chain in a tilted field, and two ways to evolve many states of it to late times."""

import functools
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import scipy.sparse
from scipy.sparse.linalg import eigsh
from scipy.special import jv

J, HX, HZ = 1.0, 1.5, 1.5
PAD = 128  # zeros at each end of a vector, so that any neighbour of an amplitude can be read


def hamiltonian(n: int, boundary: str) -> scipy.sparse.csr_array:
    """Return -J sum ZZ - hx sum X - hz sum Z."""
    index = np.arange(2**n)
    spins = 1 - 2 * (index[:, None] >> np.arange(n) & 1)
    bonds = (spins * np.roll(spins, -1, axis=1))[:, : n if boundary == "periodic" else n - 1]
    flipped = (index[:, None] ^ 1 << np.arange(n)).ravel()
    flips = scipy.sparse.csr_array((np.ones(n << n), flipped, n * np.arange(2**n + 1)))
    return scipy.sparse.diags_array(-J * bonds.sum(axis=1) - HZ * spins.sum(axis=1)) - HX * flips


def _product(real: np.ndarray, states: np.ndarray) -> np.ndarray:
    """Multiply without making a complex copy of a large real matrix."""
    return (real @ np.ascontiguousarray(states).view(float)).view(complex)


def by_diagonalising(
    h: scipy.sparse.csr_array, states: np.ndarray, times: Sequence[float]
) -> Iterator[np.ndarray]:
    """Yield exp(-i H t) applied to the columns of `states`. Every time costs the same."""
    index, identity = np.arange(len(states)), scipy.sparse.eye_array(len(states), format="csc")
    mirrored = index.reshape((2,) * (len(states).bit_length() - 1)).T.ravel()
    sectors = []
    for sign, keep in ((1, index <= mirrored), (-1, index < mirrored)):  # a quarter of the work
        basis = (identity + sign * identity[:, mirrored])[:, keep]
        basis = basis / np.sqrt((basis * basis).sum(axis=0))
        energies, vectors = np.linalg.eigh((basis.T @ h @ basis).toarray())
        sectors.append((basis, vectors, energies[:, None], _product(vectors.T, basis.T @ states)))
    for time in times:
        yield sum(
            basis @ _product(vectors, np.exp(-1j * energies * time) * overlaps)
            for basis, vectors, energies, overlaps in sectors
        )


@functools.cache
def _clenshaw_step(n: int) -> Callable[..., None]:
    """Compile for one length. Fixed, unsigned offsets let the loops use vector instructions."""
    near = min(n, 5 + (n + 1) % 3)  # the spins within a block; the others go three at a time
    unsigned, field = np.uint64, np.float32(HX)

    @numba.njit(nogil=True, fastmath=True)
    def step(
        diagonal: np.ndarray,
        scale: float,
        weight: float,
        source: np.ndarray,
        current: np.ndarray,
        before: np.ndarray,
    ) -> None:
        """Replace `before` by weight source + scale (diagonal - hx sum X) current - before."""
        for block in range(0, 1 << n, 1 << near):
            for j in range(1 << near):
                k, flips = unsigned(PAD + block + j), np.float32(0)
                for spin in range(near):
                    up, down = current[k + unsigned(1 << spin)], current[k - unsigned(1 << spin)]
                    flips += down if np.int32(j) & np.int32(1 << spin) else up
                applied = diagonal[k] * current[k] - field * flips
                before[k] = weight * source[k] + scale * applied - before[k]
            for far in range(near, n, 3):
                for j in range(unsigned(1 << near)):
                    flips = np.float32(0)
                    for spin in range(3):
                        flips += current[unsigned(PAD + (block ^ 1 << far + spin)) + j]
                    before[unsigned(PAD + block) + j] -= scale * field * flips

    return step


def _padded(values: np.ndarray) -> np.ndarray:
    """Return a float32 copy between pads. Starting on a cache line makes it a third faster."""
    room = np.zeros(len(values) + 2 * PAD + 16, np.float32)
    vector = room[-room.ctypes.data % 64 // 4 :][: len(values) + 2 * PAD]
    vector[PAD:-PAD] = values
    return vector


def _real_series(
    diagonal: np.ndarray, scale: np.float32, weights: np.ndarray, psi: np.ndarray
) -> np.ndarray:
    """Return the real part of the sum of weights[k] (-i)^k T_k(scale H / 2) psi."""
    sources = _padded(psi.real), _padded(psi.imag)
    current, before = (_padded(np.zeros(len(psi))) for _ in range(2))
    step = _clenshaw_step(len(psi).bit_length() - 1)
    for k, weight in reversed(list(enumerate(weights))):
        signed = -weight if k & 2 else weight
        step(diagonal, scale if k else scale / 2, signed, sources[k & 1], current, before)
        current, before = before, current
    return current[PAD:-PAD]


def by_chebyshev_series(
    h: scipy.sparse.csr_array, states: np.ndarray, times: Sequence[float]
) -> Iterator[np.ndarray]:
    """Do as `by_diagonalising`, up to a phase, in single precision and at a cost linear in t."""
    start = np.random.default_rng(0).normal(size=len(states))
    ends = eigsh(h, 2, which="BE", v0=start, return_eigenvectors=False)
    # Round numbers keep H exact in float32, so that its error does not add up over the time.
    centre = round(ends.mean())
    scale = np.float32(2 / np.ceil(abs(ends - centre).max() + 0.1))
    diagonal = _padded(h.diagonal() - centre)
    with ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS) as pool:
        for angle in np.diff(times, prepend=0) * 2 / float(scale):
            weights = 2 * jv(np.arange(int(angle + 8 * angle ** (1 / 3)) + 10), angle)
            weights[0] /= 2
            run = functools.partial(_real_series, diagonal, scale, weights.astype(np.float32))
            real, imaginary = (np.array(list(pool.map(run, s.T))).T for s in (states, -1j * states))
            states = real + 1j * imaginary
            yield states
