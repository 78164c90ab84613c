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
