import numpy as np
import pytest
from scipy.linalg import block_diag

import sre_plugins as sre
from sre_plugins import tensorcircuit as st
from sre_plugins.states.infinite import InfiniteChain

from ... import reference as ref
from ...infinite import (
    ising,
    long_domains,
    plain_density,
    random_cell,
    sampled,
    shannon_density,
    two_phases,
)
from ...statistics import MOST_ERRORS

pytestmark = pytest.mark.filterwarnings("error::UserWarning:sre_plugins")


def cut(cell, length):
    tensors = [*cell] * (length // len(cell))
    return sre.MPS([tensors[0][:1], *tensors[1:-1], tensors[-1][:, :, :1]])


@pytest.mark.parametrize("bonds", [[1], [2], [2, 1], [2, 2, 2]])
@pytest.mark.parametrize("real", [False, True])
def test_against_the_whole_transfer_matrix(bonds, real):
    cell = random_cell(bonds, real=real)
    assert sre.magic_density(cell) == pytest.approx(plain_density(cell), abs=1e-10)
    assert sre.magic_density(cell, base=4) == pytest.approx(plain_density(cell) / 2, abs=1e-10)


def test_against_the_difference_of_two_lengths():
    cell = random_cell([3, 4])
    short, long = (sre.stabilizer_renyi_entropy(cut(cell, n)) for n in (100, 120))
    assert sre.magic_density(cell) == pytest.approx((long - short) / 20, abs=1e-9)


def test_the_gauge_the_scale_and_unused_directions_change_nothing():
    [tensor], rng = random_cell([3]), np.random.default_rng(1)
    padded = np.stack([block_diag(tensor[:, s], 0.3 * rng.normal(size=(9, 9))) for s in (0, 1)], 1)
    padded[:3, :, 3:] = rng.normal(size=(3, 2, 9))
    expected = sre.magic_density([tensor])
    for own, skew in (tensor, 1e-5), (padded, 0.1):
        size = len(own)
        gauge = (
            ref.haar_unitary(size, rng) * np.geomspace(1, skew, size) @ ref.haar_unitary(size, rng)
        )
        moved = 1e150 * np.tensordot(np.linalg.inv(gauge), own @ gauge, 1)
        assert sre.magic_density([moved] * 3) == pytest.approx(expected, abs=1e-6)
    assert sre.magic_density([tensor.astype(np.complex64)]) == pytest.approx(expected, abs=1e-5)


def test_a_very_rare_phase_and_a_long_cell():
    [tensor] = two_phases(ref.T_STATE, [1, 0], 1e-6, 0.1)
    # CZ gates between all neighbours double the bond, and add no magic.
    wider = np.einsum("asb,csd->acsbd", tensor, np.einsum("sd,cs->csd", np.eye(2), ref.HADAMARD))
    assert sre.magic_density([wider.reshape(4, 2, 4)]) == pytest.approx(plain_density([tensor]))
    cell = random_cell([3])
    assert sre.magic_density(np.array(cell * 150)) == pytest.approx(
        sre.magic_density(cell), abs=1e-10
    )


def test_a_product_of_finite_cells_has_every_order():
    cell = random_cell([2, 1, 2])
    expected = sre.stabilizer_renyi_entropy(sre.MPS([*cell[1:], cell[0]]), [0.5, 3]) / 3
    assert sre.magic_density(cell, [0.5, 3]) == pytest.approx(expected)


@pytest.mark.parametrize("bond", [1, 7])
def test_a_cat_state_is_refused(bond):
    [one], [other] = (
        InfiniteChain(random_cell([bond], seed)).cell.chain.tensors for seed in (0, 1)
    )
    cat = np.stack([block_diag(one[:, s], other[:, s]) for s in (0, 1)], 1)
    w_state = np.stack([np.eye(2), np.eye(2, k=1)], 1)
    for tensor in cat, np.roll(cat, bond, axis=2), w_state:
        with pytest.raises(sre.SREError, match="cat state"):
            sre.magic_density([tensor])


def test_tenpys_chains_with_and_without_a_charge():
    plain, charged = ising(1.5, 4), ising(1.5, 4, "parity")
    assert sre.magic_density(charged) == pytest.approx(sre.magic_density(plain), abs=1e-5)
    other_form = charged.copy()
    other_form.convert_form(["A", "C"])
    assert sre.magic_density(other_form) == pytest.approx(sre.magic_density(charged))
    for state in plain, other_form:
        spectrum = sre.pauli_spectrum(state, qubits=[5, 2])
        assert spectrum[0, 1] == pytest.approx(state.expectation_value("Sigmaz")[1], abs=1e-7)
        xx = state.expectation_value_term([("Sigmax", 2), ("Sigmax", 5)])
        assert spectrum[3, 0] == pytest.approx(xx, abs=1e-7)


def test_the_other_measures_take_some_sites():
    state = ising(1.5, 4)
    rho = state.get_rho_segment([0, 1, 3])
    rho = rho.transpose(["p2", "p1", "p0", "p2*", "p1*", "p0*"]).to_ndarray().reshape(8, 8)
    for function in sre.stabilizer_renyi_entropy, sre.magic_witness, sre.robustness_of_magic:
        assert function(state, qubits=[0, 1, 3]) == pytest.approx(function(rho), abs=1e-6)
    assert st.stabilizer_renyi_entropy(state, qubits=[2, 3, 5]) == pytest.approx(
        ref.entropy(rho), abs=1e-5
    )
    assert sre.mutual_magic(state, [0, 1], [3]) == pytest.approx(
        sre.mutual_magic(rho, [0, 1], [2]), abs=1e-6
    )
    short, long = (sre.stabilizer_renyi_entropy(state, qubits=range(n)) for n in (40, 50))
    assert (long - short) / 10 == pytest.approx(sre.magic_density(state), abs=1e-6)


@pytest.mark.parametrize(
    "cell",
    [
        random_cell([4, 3]),
        two_phases(ref.T_STATE, [np.cos(0.3), np.sin(0.3)], 0.001, 0.1),
        two_phases(ref.T_STATE, [1, 0], 0.01, 0.1),
    ],
    ids=["random", "a rare phase with less magic", "a rare phase with none"],
)
def test_the_estimate_agrees_with_the_exact_value(cell):
    value, error = sampled(cell, target_error=0.002)
    assert abs(value - sre.magic_density(cell)) < MOST_ERRORS * error <= 0.009


def test_other_orders():
    """Clifford gates on a product state give it a bond, and leave its magic alone."""
    psi, site = ref.haar(1, 3), np.zeros((2, 2, 2), complex)
    site[:, 0, 0], site[:, 1, 1] = psi[0], psi[1] * np.array([1, -1])
    orders = [1, 1.01, 1.5, 2, 3]
    found = sre.magic_density([site], orders, target_error=0.002, seed=0)
    misses = abs(found.value - [ref.entropy(psi, alpha) for alpha in orders])
    assert (misses <= MOST_ERRORS * found.stderr + 1e-9).all() and found.stderr.max() <= 0.002
    assert sre.magic_density([site], 3, samples=500, seed=1) == sre.magic_density(
        [site], 3, samples=500, seed=1
    )


def test_refusals():
    for call, cause in [
        (lambda: sre.magic_density(random_cell([11])), "bond is 11.*target_error"),
        (lambda: sre.magic_density(random_cell([2]), 3), "alpha is 3.*target_error"),
        (lambda: sre.magic_density([np.ones((2, 2, 3))]), "mismatched"),
        (lambda: sre.magic_density([np.zeros((2, 2, 2))]), "all zeros"),
        (lambda: sre.magic_density([]), "no tensors"),
        (lambda: sre.magic_density(np.ones((2, 2, 2))), "list of a unit cell"),
        (lambda: sre.magic_density(cut(random_cell([2]), 4)), "no infinite chain"),
        (lambda: sre.stabilizer_renyi_entropy(ising(1.5, 4)), "magic_density.*qubits="),
        (lambda: sre.to_numpy(ising(1.5, 4)), "magic_density"),
        (lambda: sre.magic_witness(ising(1.5, 4), qubits=[10**9]), "too far"),
    ]:
        with pytest.raises(sre.SREError, match=cause):
            call()


def test_order_one_on_long_domains():
    """Strings that link the two domains keep their kind for hundreds of sites."""
    cell = long_domains(0.004)
    truth, doubt = shannon_density(cell, 3000)
    found = sre.magic_density(cell, 1, target_error=0.01, seed=0)
    assert abs(found.value - truth) < MOST_ERRORS * np.hypot(found.stderr, doubt)


@pytest.mark.parametrize(
    "gauge", [np.diag([1, 1e9]), np.diag([1e-40, 1e40]), np.array([[1, 1], [1, 1 + 1e-3]])], ids=str
)
@pytest.mark.parametrize("period", [1, 40])
def test_a_very_skewed_gauge(gauge, period):
    cell = random_cell([2]) * period
    expected = plain_density(cell[:1])
    cell[0] = np.tensordot(np.linalg.inv(gauge), cell[0], 1)
    cell[-1] = cell[-1] @ gauge
    assert sre.magic_density(cell) == pytest.approx(expected, abs=1e-7)


def test_a_gauge_that_has_cost_the_digits_is_refused():
    [tensor], gauge = random_cell([2]), np.array([[1, 1], [1, 1 + 1e-6]])
    with pytest.raises(sre.SREError, match="gauge"):
        sre.magic_density([np.tensordot(np.linalg.inv(gauge), tensor @ gauge, 1)])


def test_a_density_from_too_few_samples_warns():
    with pytest.warns(UserWarning, match="cannot vouch"):
        sampled(two_phases(ref.T_STATE, ref.haar(1), 0.3, 0.3), alpha=6, samples=32)


@pytest.mark.slow
def test_a_cutoff_brings_the_bond_down_to_an_exact_density(capsys):
    state = ising(1.1, 14)
    with pytest.raises(sre.SREError, match="bonds up to 10"):
        sre.magic_density(state)
    with pytest.warns(UserWarning, match="truncated"):
        found = sre.magic_density(state, cutoff=1e-6, threads=1, progress=True)
    assert found == pytest.approx(sre.magic_density(ising(1.1, 5)), abs=2e-3)
    assert "ETA" in capsys.readouterr().err
