"""Unit cells of infinite chains."""

import functools
import logging
import warnings

import numpy as np
from scipy.linalg import block_diag

from sre_plugins.calls.options import Options
from sre_plugins.core.mps.infinite.estimator import estimated_density
from sre_plugins.states.infinite import InfiniteChain

from . import reference as ref


def random_cell(bonds, seed=0, real=False):
    rng = np.random.default_rng(seed)
    shapes = [(left, 2, right) for left, right in zip(bonds, [*bonds[1:], bonds[0]], strict=True)]
    return [
        rng.normal(size=shape) + (0 if real else 1j * rng.normal(size=shape)) for shape in shapes
    ]


def two_phases(first, second, there, back):
    """A chain that switches between two product states, with small amplitudes at each site."""
    tensor = (
        np.stack([block_diag([[a]], [[b]]) for a, b in zip(first, second, strict=True)], 1) + 0j
    )
    tensor[0] *= (1 - there**2) ** 0.5
    tensor[1] *= (1 - back**2) ** 0.5
    tensor[0, :, 1] = there * np.conj([-first[1], first[0]])
    tensor[1, :, 0] = back * np.conj([-second[1], second[0]])
    return [tensor]


def plain_density(cell):
    """M_2 for each site from the whole matrix of four copies, which has bond^8 rows."""
    paulis = [pauli for row in ref.PAULIS for pauli in row]

    def growth(copies, letters):
        def site(tensor):
            maps = (np.einsum("asb,st,ctd->acbd", tensor.conj(), p, tensor) for p in letters)
            return sum(ref.tensor(*[each.reshape(len(tensor) ** 2, -1)] * copies) for each in maps)

        return abs(np.linalg.eigvals(functools.reduce(np.matmul, map(site, cell)))).max()

    return 1 - np.log2(growth(4, paulis) / growth(1, paulis[:1]) ** 4) / len(cell)


@functools.cache
def ising(field, bond, conserve=None):
    """The ground state of -sum XX - field sum Z, by TeNPy's infinite DMRG."""
    from tenpy.algorithms import dmrg
    from tenpy.models.tf_ising import TFIChain
    from tenpy.networks.mps import MPS

    logging.getLogger("tenpy").setLevel(logging.ERROR)
    model = TFIChain({"L": 2, "J": 1, "g": field, "bc_MPS": "infinite", "conserve": conserve})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        state = MPS.from_lat_product_state(model.lat, [["up"]])
        dmrg.run(state, model, {"trunc_params": {"chi_max": bond}, "max_sweeps": 200})
    return state


def sampled(cell, alpha=2, seed=0, **goal):
    """The estimate and its error in bits, even where the exact value would be cheaper."""
    options = Options(seed=seed, **goal)
    request = options.request
    result = estimated_density(
        InfiniteChain(cell).cell, alpha, request.goal, options.rng, request.settings
    )
    return result.values[0] / np.log(2), result.errors[0] / np.log(2)


def long_domains(flip, angle=0.4777):
    """Domains of a state and of its antipode, whose mean length is 1 / flip."""
    up = np.array([np.cos(angle), np.sin(angle) * np.exp(0.25j * np.pi)])
    down = np.array([-up[1].conj(), up[0].conj()])
    return [np.einsum("ab,bs->asb", np.sqrt([[1 - flip, flip], [flip, 1 - flip]]), [up, down])]


def rotated(cell, seed=1):
    """The same chain with one random gate on every site."""
    gate = ref.haar_unitary(2, np.random.default_rng(seed))
    return [gate @ tensor for tensor in cell]


def shannon_density(cell, sites, strings=400):
    """M_1 for each site and its error, from independent strings after a long start."""
    rng, tensors = np.random.default_rng(0), InfiniteChain(cell).cell.chain.tensors
    paulis = np.array([pauli for row in ref.PAULIS for pauli in row])
    steps = [
        np.einsum("asb,pst,ctd->acpbd", a.conj(), paulis, a).reshape(len(a) ** 2, -1)
        for a in tensors
    ]
    left, rows, found = (
        np.tile(np.eye(len(tensors[0])).ravel(), (strings, 1)),
        np.arange(strings),
        [],
    )
    for site in range(sites):
        children = (left @ steps[site % len(steps)]).reshape(strings, 4, -1)
        sizes = np.square(children.view(float)).sum(axis=2)
        chances = sizes / sizes.sum(axis=1, keepdims=True)
        found.append(-(chances * np.log2(chances + 1e-300)).sum(axis=1) - 1)
        letters = (chances.cumsum(axis=1) < rng.random((strings, 1))).sum(axis=1).clip(max=3)
        left = children[rows, letters] / np.sqrt(sizes[rows, letters, None])
    each = np.mean(found[sites // 3 :], axis=0)
    return each.mean(), each.std() / strings**0.5
