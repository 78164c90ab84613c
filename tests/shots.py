"""Shots drawn from the exact outcome probabilities of a density matrix."""

import functools
import itertools
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from sre_plugins.core.shots.moments import Counts
from sre_plugins.core.shots.twirling import Twirling
from sre_plugins.measures.experiment import Protocol, Shots

from . import reference as ref


def noisy(psi, strength):
    return (1 - strength) * ref.density(psi) + strength * np.eye(len(psi)) / len(psi)


def states(n):
    return {
        "basis": ref.basis_state(n),
        "stabilizer": ref.random_clifford(ref.basis_state(n), 1),
        "T": ref.tensor(*[ref.T_STATE] * n),
        "random": ref.haar(n),
        "noisy": noisy(ref.haar(n), 0.3),
        "faint noise": noisy(ref.basis_state(n), 0.002),
    }


def bell_probabilities(spectrum):
    """The outcome r has the chance sum_P +-<P>^2 / 4^N, by the Bell state's eigenvalue of P P."""
    indices = np.arange(len(spectrum))
    ys = np.array([[(x & z).bit_count() for z in indices.tolist()] for x in indices.tolist()])
    by_second_copy = ref.plain_transform(spectrum**2 * (-1) ** ys)
    return ref.plain_transform(by_second_copy.T.copy()).reshape(1, -1) / spectrum.size


def pauli_probabilities(spectrum):
    subsets, n = np.arange(len(spectrum)), ref.width(spectrum)
    masks = [
        [sum(1 << k for k, letter in enumerate(setting) if letter in kind) for kind in ("XY", "YZ")]
        for setting in itertools.product("XYZ", repeat=n)
    ]
    return ref.plain_transform([spectrum[subsets & x, subsets & z] for x, z in masks]) / len(
        subsets
    )


def probabilities(spectrum, protocol):
    table = (bell_probabilities if protocol == "bell" else pauli_probabilities)(spectrum).clip(0)
    return table / table.sum(axis=1, keepdims=True)


def analysed(table, protocol, shots, seed):
    width = ref.width(table[0])
    own = Protocol(protocol, width // 2 if protocol == "bell" else width, 2)
    bits = (np.arange(table.shape[1])[:, None] >> np.arange(width) & 1).astype(np.uint8)
    counts = np.random.default_rng(seed).multinomial(shots // len(table), table)
    return own.analyse(
        [Shots(Twirling(), [Counts(bits[row > 0], row[row > 0].astype(float)) for row in counts])]
    )


def truths(spectrum):
    purity, entropy = (spectrum**2).sum() / len(spectrum), ref.entropy_of(spectrum, 2)
    return np.array([entropy, purity, entropy + 2 * np.log2(purity)])


def misses(result, spectrum):
    """Those of the entropy, the purity and the witness, in standard errors."""
    found = result.entropy, result.purity, result.witness
    return ([each.value for each in found] - truths(spectrum)) / [each.stderr for each in found]


SINGLES = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
HADAMARD = np.array([[1, 1], [1, -1]]) / 2**0.5


class Faults(NamedTuple):
    """The chances of reading a 0 as 1 and a 1 as 0, and an over-rotation before the readout."""

    up: float = 0.0
    down: float = 0.0
    angle: float = 0.0


FAULTS = {
    "ideal": Faults(),
    "flips": Faults(0.005, 0.03),
    "decay": Faults(0, 0.08),
    "coherent": Faults(angle=0.15),
    "all": Faults(0.005, 0.03, 0.1),
}


def _readings(gate, faults):
    """The effects of each raw outcome after a gate, as arrays [outcome, row, column]."""
    confusion = np.array([[1 - faults.up, faults.down], [faults.up, 1 - faults.down]])
    confusion = confusion if len(gate) == 2 else np.kron(confusion, confusion)
    return np.einsum("ro,oi,oj->rij", confusion, gate.conj(), gate)


@functools.cache
def _site(protocol, letter, y, z, faults):
    """Map the Pauli values of one qubit, or of a pair of copies, to its raw outcomes' chances."""
    power = np.linalg.matrix_power
    twirls = [power(SINGLES[2], a) @ power(SINGLES[3], b) for a, b in zip(y, z, strict=True)]
    if protocol == "pauli":
        basis = {"X": HADAMARD, "Y": HADAMARD @ np.diag([1, -1j]), "Z": np.eye(2)}[letter]
        gate = expm(-0.5j * faults.angle * SINGLES[1]) @ basis @ twirls[0]
        return np.einsum("rij,pji->rp", _readings(gate, faults), SINGLES).real / 2
    skew = expm(-0.5j * faults.angle * np.kron(SINGLES[3], SINGLES[1]))
    gate = np.kron(HADAMARD, np.eye(2)) @ skew @ np.eye(4)[[0, 1, 3, 2]] @ np.kron(*twirls)
    pairs = np.array([np.kron(p, q) for p in SINGLES for q in SINGLES])
    return np.einsum("rij,pji->rp", _readings(gate, faults), pairs).real / 4


def on_a_faulty_device(rho, protocol, faults, shots, seed, twirls=None):
    """Analyse raw shots of twirled circuits, drawn from their exact chances."""
    n, rng = ref.width(rho), np.random.default_rng(seed)
    own, values = Protocol(protocol, n, 2), rho.reshape((2,) * 2 * n)
    for k in range(n):  # axis k then holds the four Paulis of the k-th highest qubit
        values = np.moveaxis(np.tensordot(SINGLES, values, ((2, 1), (k, n))), 0, k)
    values = values.real.T
    if protocol == "bell":
        values = np.multiply.outer(values, values).transpose(
            np.arange(2 * n).reshape(2, n).T.ravel()
        )
    twirling = Twirling(own.usual_twirls(shots) if twirls is None else twirls, seed)
    (ys, zs), counts = own.paulis(twirling), []
    bits = np.array(list(itertools.product((0, 1), repeat=own.num_bits)), np.uint8)
    bits = np.hstack([bits[:, ::2], bits[:, 1::2]]) if own.is_bell else bits
    for twirl, setting in np.ndindex(ys.shape[:2]):
        chances = values
        for k in range(n):
            y, z = (tuple(each[twirl, setting, k::n].tolist()) for each in (ys, zs))
            site = _site(protocol, None if own.is_bell else own.settings[setting][k], y, z, faults)
            chances = chances.reshape(site.shape[1], -1).T @ site.T
        chances = chances.ravel().clip(0)
        drawn = rng.multinomial(shots // (ys.shape[0] * ys.shape[1]), chances / chances.sum())
        counts.append(Counts(bits[drawn > 0], drawn[drawn > 0].astype(float)))
    return own.analyse([Shots(twirling, counts)])


def without_magic(n):
    """Stabilizer states and their mixtures, in all three bases."""
    ends = {"Z": [1, 0], "-Z": [0, 1], "X": [1, 1], "Y": [1, 1j], "-Y": [1, -1j]}
    pure = {
        name: ref.density(ref.tensor(*[ref.unit(np.array(v, complex))] * n))
        for name, v in ends.items()
    }
    return pure | {
        "entangled": ref.density(ref.random_clifford(ref.basis_state(n), 1)),
        "X or Z": 0.97 * pure["X"] + 0.03 * pure["Z"],
        "Y and noise": 0.99 * pure["Y"] + 0.01 * np.eye(2**n) / 2**n,
    }
