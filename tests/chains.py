"""Matrix product states whose magic is known, as lists of (left, 2, right) tensors."""

import itertools
import math

import numpy as np
from scipy.special import gammaln, logsumexp

from . import reference as ref

ZERO, ONE = np.eye(2)
PLUS = (ZERO + ONE) / math.sqrt(2)
_FACE_ANGLE = math.acos(3**-0.5) / 2  # the Bloch vector (1, 1, 1) / sqrt 3, and its opposite
FACE = np.array([math.cos(_FACE_ANGLE), np.exp(0.25j * np.pi) * math.sin(_FACE_ANGLE)])
ANTI_FACE = np.array([-FACE[1].conjugate(), FACE[0]])


def vector_of(tensors):
    vector = np.ones((1, 1))
    for tensor in tensors:
        vector = np.concatenate([vector @ tensor[:, 0], vector @ tensor[:, 1]])
    return ref.unit(vector[:, 0])


def random_chain(length, bond, seed=0, real=False):
    rng = np.random.default_rng(seed)
    bonds = [1, *[bond] * (length - 1), 1]
    parts = [1] if real else [1, 1j]
    return [rng.normal(size=(a, 2, b, len(parts))) @ parts for a, b in itertools.pairwise(bonds)]


def in_random_gauge(tensors, seed=0):
    rng, result, inverse = np.random.default_rng(seed), [], np.ones((1, 1))
    for tensor in tensors:
        size = tensor.shape[2]
        gauge = np.linalg.qr(rng.normal(size=(size, size)))[0] * rng.uniform(0.5, 2, size)
        result.append(np.tensordot(inverse, tensor, 1) @ gauge)
        inverse = np.linalg.inv(gauge)
    return result


def cat(branches, amplitudes=None):
    """A sum of product states, each given as a list of qubits."""
    tensors = [
        np.einsum("as,ab->asb", site, np.eye(len(branches))) for site in np.swapaxes(branches, 0, 1)
    ]
    tensors[0] = np.tensordot(
        np.ones(len(branches)) if amplitudes is None else amplitudes, tensors[0], 1
    )[None]
    tensors[-1] = tensors[-1].sum(axis=2, keepdims=True)
    return tensors


def cat_magic(branches, amplitudes=None, alpha=2):
    """M_alpha of such a sum, expanded over which branch each of the 4 alpha copies is in."""
    branches = np.array(branches, np.clongdouble)
    amplitudes = np.ones(len(branches)) if amplitudes is None else np.array(amplitudes)
    paulis = np.reshape(ref.PAULIS, (4, 2, 2))
    overlaps = np.einsum("aks,pst,bkt->kpab", branches.conj(), paulis, branches)
    overlaps = overlaps.reshape(len(overlaps), 4, -1)
    weights = np.outer(amplitudes.conj(), amplitudes).ravel()
    picks = np.array(list(itertools.product(range(len(weights)), repeat=2 * alpha)))
    terms = weights.astype(np.clongdouble)[picks].prod(axis=1)
    for site in overlaps:
        terms *= site[:, picks].prod(axis=2).sum(axis=0) / 2
    norm = (weights * overlaps[:, 0].prod(axis=0)).sum().real
    return float(np.log2(terms.sum().real / norm ** (2 * alpha))) / (1 - alpha)


def _elements(bra, ket):
    return np.reshape(ref.PAULIS, (4, 2, 2)) @ ket @ np.conj(bra)


def light_cat(light, heavy, weight, length):
    """sqrt(weight) light^N + sqrt(1 - weight) heavy^N."""
    return cat([[light] * length, [heavy] * length], np.sqrt([weight, 1 - weight]))


def light_cat_magic(light, heavy, weight, length, alpha):
    """Its M_alpha for any order. A string's value depends only on how often it has each letter."""
    letters = np.indices((length + 1,) * 3).reshape(3, -1).T
    letters = letters[letters.sum(axis=1) <= length]
    letters = np.column_stack([length - letters.sum(axis=1), letters])
    branches = [(weight**0.5, light), ((1 - weight) ** 0.5, heavy)]
    values = sum(
        a * b * (_elements(bra, ket) ** letters).prod(axis=1)
        for (a, bra), (b, ket) in itertools.product(branches, repeat=2)
    ).real
    squares = (values / values[0]) ** 2
    letters, logs = letters[squares > 0], np.log(squares[squares > 0])
    shares = gammaln(length + 1) - gammaln(letters + 1).sum(axis=1) + logs - length * math.log(2)
    if alpha == 1:
        return -(np.exp(shares) * logs).sum() / math.log(2)
    return logsumexp(shares + (alpha - 1) * logs) / (1 - alpha) / math.log(2)


def cross_cat(ends, middle):
    """Two branches whose cross terms fall behind at either end, and gain in the middle."""
    return [
        [ZERO] + [ZERO] * ends + [FACE] * middle + [ZERO] * ends,
        [ONE] + [PLUS] * ends + [ANTI_FACE] * middle + [PLUS] * ends,
    ]


def cross_cat_magic(branches, alpha):
    """Its M_alpha, but for the 4^-ends of the strings on which both branches have a value.

    X and Y on the first qubit give Re z and Im z of z = <one|P|other>. A Fourier series in the
    phase of z turns the sum of their powers into products over the sites.
    """
    one, other = (branch[1:] for branch in branches)
    angles = np.linspace(0, 2 * np.pi, 4096, endpoint=False)
    series = np.fft.fft(abs(np.cos(angles)) ** (2 * alpha) + abs(np.sin(angles)) ** (2 * alpha))
    harmonics = np.fft.fftfreq(len(angles), 1 / len(angles))[:, None]
    cross, own = series.astype(np.clongdouble) / len(angles), np.longdouble([2, 2]) / 4**alpha
    for bra, ket in zip(one, other, strict=True):
        z = _elements(bra, ket)
        cross *= (abs(z) ** (2 * alpha) * np.exp(1j * harmonics * np.angle(z))).sum(axis=1) / 2
        own *= [(abs(_elements(qubit, qubit)) ** (2 * alpha)).sum() / 2 for qubit in (bra, ket)]
    return float(np.log2((cross.sum().real + own.sum()) / 2)) / (1 - alpha)


def late_winner(length, split):
    """T^a 0^b + 1^a T^b: each branch is ahead over one part of the chain."""
    rest = length - split
    return [[ref.T_STATE] * split + [ZERO] * rest, [ONE] * split + [ref.T_STATE] * rest]


def w_chain(length):
    tensor = np.zeros((2, 2, 2))
    tensor[0, 0, 0] = tensor[1, 0, 1] = tensor[0, 1, 1] = 1
    return [tensor[:1], *[tensor] * (length - 2), tensor[:, :, 1:]]


def with_layer(tensors, first, gate):
    """Apply `gate()`, a big-endian 4 by 4 matrix, to every other bond."""
    tensors = list(tensors)
    for site in range(first, len(tensors) - 1, 2):
        pair = np.einsum(
            "stuv,auc,cvb->astb",
            gate().reshape(2, 2, 2, 2),
            *tensors[site : site + 2],
            optimize=True,
        )
        left, values, right = np.linalg.svd(pair.reshape(2 * len(pair), -1), full_matrices=False)
        bond = np.count_nonzero(values > 1e-13 * values[0])
        tensors[site] = (left[:, :bond] * values[:bond]).reshape(-1, 2, bond)
        tensors[site + 1] = right[:bond].reshape(bond, 2, -1)
    return tensors


def with_cliffords(tensors, layers, seed=0):
    """Raise the bond and keep the magic."""
    rng = np.random.default_rng(seed)

    def gate():
        own = int(rng.integers(2**32))
        return np.array([ref.random_clifford(column, own, 4) for column in np.eye(4)]).T

    for layer in range(layers):
        tensors = with_layer(tensors, layer % 2, gate)
    return tensors


def critical_ising_magic(length):
    """The open chain H = -sum ZZ - sum X. docs/calibration.md says where the form comes from."""
    return -sum(math.log2((4 * k - 1) / (2 * length + 1)) for k in range(1, length + 1))
