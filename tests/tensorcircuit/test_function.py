import numpy as np
import pytest
import sympy
import tensorcircuit as tc
from qiskit.quantum_info import Statevector

import sre_plugins as sre
from sre_plugins import tensorcircuit as st

from .. import reference as ref
from .conftest import ANGLES, ansatz, backends


@backends()
@pytest.mark.parametrize("alpha", [2, 3])
def test_agrees_with_the_built_in_and_the_definition(K, alpha):
    c = ansatz(K.convert_to_tensor(ANGLES))
    expected = ref.entropy(K.numpy(c.state()), alpha)
    assert float(tc.quantum.stabilizer_renyi_entropy(c.state(), alpha)) == pytest.approx(expected)
    forms = [
        c,
        2 * c.state(),
        c.wavefunction("ket"),
        c.wavefunction("bra"),
        c.quvector(),
        K.numpy(c.state()).tolist(),
    ]
    for form in forms:
        value = st.stabilizer_renyi_entropy(form, alpha)
        assert K.is_tensor(value) or isinstance(value, np.floating)
        assert tuple(value.shape) == ()
        assert float(value) == pytest.approx(expected, abs=1e-12)
    assert sre.stabilizer_renyi_entropy(c, alpha) == pytest.approx(expected, abs=1e-12)


def excited(kind):
    c = kind(3)
    c.x(0)
    c.h(1)
    c.s(1)
    return c


@pytest.mark.parametrize(
    "state",
    [
        excited(tc.Circuit),
        excited(tc.MPSCircuit),
        excited(tc.StabilizerCircuit),
        excited(tc.DMCircuit),
        excited(tc.DMCircuit_reference),
        excited(tc.SymbolCircuit),
        excited(lambda n: tc.AnalogCircuit(n)),
        excited(tc.Circuit).quvector(),
        excited(tc.Circuit).quvector().adjoint(),
        excited(tc.Circuit).quvector().projector(),
    ],
    ids=lambda state: type(state).__name__,
)
def test_qubit_zero_becomes_the_lowest_bit(state):
    expected = ref.density(ref.tensor([0, 1], np.array([1, 1j]) / 2**0.5, [1, 0]))
    for convert in (sre.to_numpy, st.to_numpy):
        np.testing.assert_allclose(ref.density(convert(state)), expected, atol=1e-6)


def test_bare_tensors_are_big_endian():
    vector = np.kron(ref.T_STATE, [1, 0])
    for tensor in (vector, ref.density(vector)):
        assert st.stabilizer_renyi_entropy(tensor, qubits=[0]) == pytest.approx(ref.T_MAGIC)
        assert st.stabilizer_renyi_entropy(tensor, qubits=[1]) == pytest.approx(0)
    assert st.to_numpy(vector.astype(np.complex64)).dtype == np.complex64


def test_a_sector_whose_size_is_a_power_of_two():
    sector, full = tc.U1Circuit(4, filled=[0]), tc.Circuit(4)
    full.x(0)
    for c in (sector, full):
        c.iswap(0, 1, theta=0.3)
        c.iswap(1, 3, theta=0.6)
    assert len(sector.state()) == 4
    np.testing.assert_allclose(st.to_numpy(sector), st.to_numpy(full), atol=1e-6)


def test_a_wide_stabilizer_circuit():
    c = tc.StabilizerCircuit(200)
    c.h(0)
    c.cnot(0, 199)
    assert st.stabilizer_renyi_entropy(c) == 0


def test_noise_and_subsystems():
    c = ansatz(ANGLES, tc.DMCircuit)
    c.amplitudedamping(0, gamma=0.3, p=1)
    value = st.stabilizer_renyi_entropy(c, qubits=[0, 1])
    assert getattr(c, "state_tensor", None) is None
    rho = tc.quantum.reduced_density_matrix(c.densitymatrix(), [2])
    assert value == pytest.approx(ref.entropy(rho), abs=1e-5)


def test_post_selection_is_rescaled_here_but_not_by_the_plain_function():
    c = ansatz(ANGLES)
    c.mid_measurement(1)
    assert st.stabilizer_renyi_entropy(c) == pytest.approx(
        ref.entropy(ref.unit(c.state())), abs=1e-5
    )
    with pytest.raises(sre.SREError, match="norm"):
        sre.stabilizer_renyi_entropy(c)


def test_deep_complex64_circuits_are_accepted_and_reduced():
    rng, c = np.random.default_rng(0), tc.Circuit(13)
    c.h(range(4))
    c.t(range(4))
    for _ in range(8):
        c.h(range(13))
        c.s(rng.permutation(13)[:6].tolist())
        c.cnot(*rng.permutation(13)[:12].reshape(2, 6).tolist())
    assert sre.stabilizer_renyi_entropy(c, max_qubits=4) == pytest.approx(4 * ref.T_MAGIC, abs=1e-5)


def test_a_network_is_left_uncontracted():
    network = ansatz(ANGLES).quvector()
    count = len(network.nodes)
    st.stabilizer_renyi_entropy(network)
    assert len(network.nodes) == count > 1


def test_harmless_instructions_are_ignored():
    c = tc.Circuit(2)
    c.reset_instruction(0)
    c.h(0)
    c.t(0)
    c.measure_instruction(0)
    c.h(1)
    assert st.stabilizer_renyi_entropy(c) == pytest.approx(ref.T_MAGIC, abs=1e-6)


def bad_inputs():
    symbolic, reset, measured, noisy = tc.SymbolCircuit(1), *(ansatz(ANGLES) for _ in range(3))
    symbolic.rx(0, theta=sympy.Symbol("theta"))
    reset.reset_instruction(0)
    measured.measure_instruction(0)
    measured.h(0)
    noisy.depolarizing_instruction(0, p=0.1)
    return [
        (tc.QuVector.from_tensor(np.ones((4, 3))), "mixed dimensions"),
        (tc.MPSCircuit(40, dim=4), "40 qudits needs"),
        (tc.Circuit(2, inputs=np.eye(4)), "not a state"),
        (symbolic, "unbound.*theta"),
        (reset, "reset instruction"),
        (measured, "measure instruction"),
        (noisy, "depolarizing instruction"),
        (np.ones((3, 4)), "batch"),
        (tc.AnalogCircuit, "Cannot read"),
        (Statevector([1, 0]), "little-endian"),
    ]


@pytest.mark.parametrize(("state", "message"), bad_inputs())
def test_bad_input(state, message):
    with pytest.raises(sre.SREError, match=message):
        st.stabilizer_renyi_entropy(state)


def test_the_function_does_not_estimate():
    with pytest.raises(sre.SREError, match="SRECallback"):
        st.stabilizer_renyi_entropy(ref.T_STATE, target_error=0.1)
