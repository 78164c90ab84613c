"""Data as people save them: rounded to decimals, or passed through float32."""

import io

import numpy as np
import pytest

import sre_plugins as sre

from .. import chains, fermions
from .. import reference as ref
from ..circuits.strategies import doped

pytestmark = pytest.mark.filterwarnings("error")


def through_text(array):
    file = io.StringIO()
    np.savetxt(file, array.ravel(), "%.7e")
    return np.loadtxt(file.getvalue().splitlines(), array.dtype).reshape(array.shape)


def through_float32(array):
    return array.astype(np.complex64 if np.iscomplexobj(array) else np.float32).astype(array.dtype)


SAVED = pytest.mark.parametrize(
    "saved",
    [*(lambda a, n=n: a.round(n) for n in (6, 7, 8, 10)), through_text, through_float32],
    ids=["6", "7", "8", "10", "text", "float32"],
)


def fermi_sea(sites):
    filled = np.linalg.eigh(np.eye(sites, k=1) + np.eye(sites, k=-1))[1][:, : sites // 2]
    return filled @ filled.T


def everything(state):
    orders = sre.stabilizer_renyi_entropy(state, [0, 1, 2])
    return [*orders, sre.stabilizer_nullity(state), sre.nonlocal_magic(state, [0, 1])]


@SAVED
@pytest.mark.parametrize("seed", range(3))
def test_vectors_and_density_matrices(saved, seed):
    vector = sre.to_numpy(doped(6, 3 + seed, 2)) * np.exp(0.3j + 1j * seed)
    expected = pytest.approx(everything(vector), abs=1e-4)
    for state in (saved(vector), saved(ref.density(vector))):
        assert everything(state) == expected
        [orders] = sre.stabilizer_renyi_entropy(state[None], [0, 1, 2], batch=True)
        assert orders == pytest.approx(expected.expected[:3], abs=1e-4)


@SAVED
def test_small_gaussian_states(saved):
    for make, matrix in [
        (sre.GaussianState, fermions.random_state(4)),
        (sre.GaussianState, fermions.slater(5)),
        (sre.GaussianState.from_correlations, fermi_sea(6)),
    ]:
        assert everything(make(saved(matrix))) == pytest.approx(everything(make(matrix)), abs=1e-4)


@SAVED
def test_a_wide_fermi_sea_stays_pure(saved):
    state = sre.GaussianState.from_correlations(saved(fermi_sea(60)))
    assert sre.nonlocal_magic(state, range(30)) == pytest.approx(0.866064, abs=1e-4)
    assert sre.stabilizer_renyi_entropy(state, qubits=range(4)) == pytest.approx(1.03283, abs=1e-4)


def test_rounding_that_later_arithmetic_has_hidden():
    rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(8, 8)))[0]
    exact, rounded = (rotation @ fermions.random_state(4).round(n) @ rotation.T for n in (16, 7))
    expected = pytest.approx(everything(sre.GaussianState(exact)), abs=1e-4)
    assert everything(sre.GaussianState(rounded)) == expected


@SAVED
def test_a_chain_keeps_its_true_bond(saved):
    tensors, rng = chains.random_chain(30, 2), np.random.default_rng(0)
    bases = [np.eye(1), *(np.linalg.qr(rng.normal(size=(12, 2)))[0] for _ in range(29)), np.eye(1)]
    wide = [np.tensordot(bases[k], t, 1) @ bases[k + 1].T / 2 for k, t in enumerate(tensors)]
    expected = pytest.approx(sre.stabilizer_renyi_entropy(sre.MPS(tensors)), abs=1e-3)
    assert sre.stabilizer_renyi_entropy(sre.MPS(map(saved, wide))) == expected


@SAVED
def test_what_is_really_wrong_is_still_refused(saved):
    with pytest.raises(sre.SREError, match="norm is"):
        sre.stabilizer_renyi_entropy(saved(1.001 * ref.haar(3)))
    with pytest.raises(sre.SREError, match="negative eigenvalue"):
        sre.stabilizer_renyi_entropy(saved(1.008 * ref.density(ref.haar(3)) - np.eye(8) / 1000))
    with pytest.raises(sre.SREError, match="not physical"):
        sre.GaussianState.from_correlations(saved(1.001 * fermi_sea(60)))
    with pytest.raises(sre.SREError, match="pure state"):
        sre.nonlocal_magic(sre.GaussianState(saved(0.999 * fermions.random_state(30))), [0])


def test_exact_numbers_with_few_digits_keep_their_faint_parts():
    assert sre.stabilizer_nullity([1, 1e-6]) == 1
    with pytest.raises(sre.SREError, match="mixed"):
        sre.stabilizer_nullity(sre.GaussianState((1 - 1e-8) * fermions.random_state(14)))
