import itertools

import numpy as np
import pytest
from qiskit.quantum_info import Statevector, random_clifford
from scipy.optimize import linprog

import sre_plugins as sre
from sre_plugins.core.robustness.stabilizer_states import stabilizer_states

from .. import reference as ref
from ..noise import aer_matrix, ansatz, pair_noise, t_cat


def stabilizer_state(n, seed):
    return Statevector(random_clifford(n, seed=seed).to_circuit()).data


def spectra_of_all_stabilizer_states(n):
    """The orbit of |0...0> under H, S and CZ."""
    index = np.arange(2**n)
    gates = [np.diag(1j ** (index >> a & 1)) for a in range(n)]
    gates += [
        ref.tensor(*(ref.HADAMARD if k == a else np.eye(2) for k in range(n))) for a in range(n)
    ]
    gates += [
        np.diag((-1) ** (index >> a & index >> b & 1))
        for a, b in itertools.combinations(range(n), 2)
    ]
    found, waiting = {}, [ref.basis_state(n)]
    while waiting:
        state = waiting.pop()
        if (key := (ref.density(state + 0j).round(6) + 0).tobytes()) not in found:
            found[key] = ref.spectrum(state).ravel().round()
            waiting += [gate @ state for gate in gates]
    return np.array(list(found.values()))


@pytest.mark.slow
@pytest.mark.parametrize("n", [1, 2, 3])
def test_against_the_whole_linear_program(n):
    spectra, ours = spectra_of_all_stabilizer_states(n), stabilizer_states(n)
    columns = ours.columns(np.arange(ours.count)).toarray().T
    assert sorted(columns.tolist()) == sorted(spectra.tolist())
    states = [ref.haar(n), ref.haar(n, 1, real=True), ref.mixed(n), ref.w_state(n)]
    matrix = np.vstack([spectra, -spectra]).T
    expected = [
        linprog(np.ones(2 * len(spectra)), A_eq=matrix, b_eq=ref.spectrum(state).ravel()).fun
        for state in states
    ]
    assert sre.robustness_of_magic(states, batch=True) == pytest.approx(expected, rel=1e-6)


def test_the_published_values():
    """Howard and Campbell, arXiv:1609.07488."""
    root = 2**0.5
    for n, value in enumerate(
        [root, (1 + 3 * root) / 3, (1 + 4 * root) / 3, (3 + 8 * root) / 5], 1
    ):
        assert sre.robustness_of_magic(ref.tensor(*[ref.T_STATE] * n)) == pytest.approx(value)
    assert sre.robustness_of_magic(np.array([1] * 7 + [-1]) / 8**0.5) == pytest.approx(23 / 9)


@pytest.mark.parametrize("n", [1, 2, 3, 4])
@pytest.mark.parametrize("dtype", [np.complex128, np.complex64])
def test_a_mixture_of_stabilizer_states_gives_exactly_one(n, dtype):
    for count in 1, 3, 20:
        weights = np.random.default_rng(count).dirichlet(np.ones(count))
        rho = sum(w * ref.density(stabilizer_state(n, k)) for k, w in enumerate(weights))
        assert sre.robustness_of_magic(rho.astype(dtype)) == 1


def test_one_qubit_just_outside_the_octahedron():
    rho = ref.density(ref.T_STATE)
    for value in 0.9999, 1.0001:
        shrunk = np.eye(2) / 2 + (rho - np.eye(2) / 2) * value / 2**0.5
        assert sre.robustness_of_magic(shrunk) == pytest.approx(max(1, value), abs=1e-7)


def test_clifford_gates_and_a_stabilizer_qubit_change_nothing():
    wider = ref.random_clifford(ref.tensor(ref.haar(3), [1, 0]), seed=0)
    assert sre.robustness_of_magic(wider) == pytest.approx(sre.robustness_of_magic(ref.haar(3)))


def test_a_part_of_a_wide_noisy_circuit():
    model = pair_noise(0.02)
    expected = sre.robustness_of_magic(aer_matrix(ansatz(6, 1), model, [1, 2]))
    assert sre.robustness_of_magic(ansatz(6, 1), qubits=[1, 2], noise_model=model) == pytest.approx(
        expected
    )
    assert expected > 1
    assert sre.robustness_of_magic(t_cat(100), qubits=[0, 50, 99], noise_model=model) == 1


def test_a_progress_bar(capsys):
    sre.robustness_of_magic(ref.haar(3), progress=True)
    assert "Robustness: 100%" in capsys.readouterr().err


def test_refusals():
    with pytest.raises(sre.SREError, match=r"up to 5 qubits.*qubits="):
        sre.robustness_of_magic(ansatz(60, 20))
    with pytest.raises(sre.SREError, match="qudits"):
        sre.robustness_of_magic(sre.QuditState([1, 0, 0], 3))
