import tracemalloc

import numpy as np
import pytest

import sre_plugins as sre

from .. import reference as ref

ALPHAS = [0.5, 1, 1.1, 2, 3]


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("n", range(1, 6))
def test_density_matrices(n, real):
    rho = ref.mixed(n).real if real else ref.mixed(n)
    values = ref.spectrum(rho)
    np.testing.assert_allclose(sre.pauli_spectrum(rho), values, atol=1e-14)
    expected = [ref.entropy_of(values, alpha) for alpha in ALPHAS]
    assert sre.stabilizer_renyi_entropy(rho, ALPHAS) == pytest.approx(expected, abs=1e-12)
    assert sre.stabilizer_renyi_entropy(3 * rho, validate=False) == pytest.approx(expected[3])
    assert sre.stabilizer_renyi_entropy(rho, precision="single") == pytest.approx(
        expected[3], abs=1e-5
    )


@pytest.mark.parametrize("n", [1, 4, 8, 9, 11])
def test_a_projector_agrees_with_its_vector(n):
    psi = ref.haar(n)
    rho = np.asfortranarray(ref.density(psi))
    assert sre.stabilizer_renyi_entropy(rho) == pytest.approx(
        sre.stabilizer_renyi_entropy(psi), abs=1e-12
    )
    values = sre.pauli_spectrum(psi)
    np.testing.assert_allclose(sre.pauli_spectrum(rho), values, atol=1e-14)
    assert np.sum(values**2) == pytest.approx(2**n)


@pytest.mark.parametrize("state", [ref.haar(4), ref.haar(4, real=True), ref.mixed(4)])
@pytest.mark.parametrize("kept", [[0], [3], [2, 0], [0, 1, 3], [0, 1, 2, 3], [3, 1, 0, 2]])
def test_subsystems(state, kept):
    rho = ref.partial_trace(state, kept)
    np.testing.assert_allclose(
        sre.pauli_spectrum(state, qubits=kept), ref.spectrum(rho), atol=1e-14
    )
    assert sre.stabilizer_renyi_entropy(state, qubits=iter(kept)) == pytest.approx(ref.entropy(rho))
    witness = ref.entropy(rho) + 2 * np.log2(np.trace(rho @ rho).real)
    assert sre.magic_witness(state, qubits=np.array(kept)) == pytest.approx(witness)


def test_qubit_zero_is_the_lowest_bit():
    psi = np.kron([1, 0], ref.T_STATE)
    assert sre.stabilizer_renyi_entropy(psi, qubits=[0]) == pytest.approx(ref.T_MAGIC)
    assert sre.stabilizer_renyi_entropy(psi, qubits=1) == pytest.approx(0)


def peak_bytes(function):
    tracemalloc.start()
    try:
        return function(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.slow
@pytest.mark.parametrize(("small", "large", "kept"), [(7, 17, 6), (7, 7, 6 + 7)])
def test_subsystems_of_large_vectors_need_no_large_matrix(small, large, kept):
    a, b = ref.haar(small), ref.haar(large, 1)
    psi = ref.tensor(a, b)
    expected = sre.stabilizer_renyi_entropy(ref.partial_trace(a, range(1, 7)))
    expected += sre.stabilizer_renyi_entropy(b) if kept > 6 else 0
    got, peak = peak_bytes(lambda: sre.stabilizer_renyi_entropy(psi, qubits=range(1, 1 + kept)))
    assert got == pytest.approx(expected, abs=1e-11)
    assert peak < 4 * psi.nbytes + 5e7


def test_the_witness_tells_a_mixture_of_stabilizer_states_from_magic():
    mixture = (ref.density([1, 0]) + ref.density(ref.HADAMARD[0])) / 2
    assert sre.stabilizer_renyi_entropy(mixture) > 0.4
    assert sre.magic_witness(mixture) < 0
    assert sre.magic_witness(ref.T_STATE, base=np.e) == pytest.approx(np.log(4 / 3))
    shrunk = 0.8 * ref.density(ref.T_STATE) + 0.1 * np.eye(2)
    assert sre.magic_witness(shrunk) == pytest.approx(-0.127706, abs=1e-6)


def test_rounding_certifies_nothing():
    for seed in range(20):
        assert sre.magic_witness(ref.density(ref.random_clifford(ref.basis_state(3), seed))) <= 0


@pytest.mark.parametrize(
    "function", [sre.stabilizer_renyi_entropy, sre.magic_witness, sre.pauli_spectrum]
)
@pytest.mark.parametrize(
    ("qubits", "message"),
    [
        ([0, 0], "repeated"),
        ([3], "out of range"),
        ([-1], "at least 0"),
        ([0.5], "integer"),
        ([], "No qubits"),
    ],
)
def test_bad_qubits(function, qubits, message):
    with pytest.raises(sre.SREError, match=message):
        function(ref.haar(3), qubits=qubits)


def test_a_spectrum_too_large_for_memory():
    with pytest.raises(sre.SREError, match=r"20 qubits.*memory.*qubits="):
        sre.pauli_spectrum(ref.basis_state(20))
