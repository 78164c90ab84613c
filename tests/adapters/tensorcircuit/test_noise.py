"""noise_model= gives the state of TensorCircuit's own DMCircuit."""

import numpy as np
import pytest
import tensorcircuit as tc
from qiskit import QuantumCircuit
from qiskit_aer.noise import depolarizing_error
from tensorcircuit.noisemodel import NoiseConf, circuit_with_noise

import sre_plugins as sre
from sre_plugins import qiskit as sq
from sre_plugins import tensorcircuit as st

from ... import reference as ref
from ...noise import CHAIN, model_of, pair_noise, t_cat


def configuration(rate=0.05):
    conf = NoiseConf()
    conf.add_noise("cnot", tc.channels.generaldepolarizingchannel(rate / 15, 2))
    conf.add_noise("ry", tc.channels.amplitudedampingchannel(0.1, 0.8))
    conf.add_noise("ry", [tc.channels.phasedampingchannel(0.2)], [[1]])
    conf.add_noise_by_condition(lambda gate: gate["index"] == (2,), tc.channels.resetchannel())
    conf.add_noise("readout", [[0.9, 0.75]] * 4)
    return conf


def built(kind, angles, n=4):
    c = kind(n)
    for layer in angles:
        for k in range(n):
            c.ry(k, theta=layer[k])
            c.t(k)
        for k in range(n - 1):
            c.cnot(k + 1, k)
    return c


def truth(angles, conf):
    return st.to_numpy(circuit_with_noise(built(tc.DMCircuit, angles), conf).densitymatrix())


@pytest.mark.parametrize("dtype", ["complex64", "complex128"])
@pytest.mark.parametrize("kind", [tc.Circuit, tc.DMCircuit])
@pytest.mark.parametrize("options", [{}, CHAIN, {"reduce": False}])
@pytest.mark.filterwarnings("error::UserWarning")
def test_every_call_gives_the_state_of_a_dm_circuit(dtype, kind, options):
    angles = np.random.default_rng(0).normal(size=(2, 4))
    with tc.runtime_dtype(dtype):
        conf, c = configuration(), built(kind, angles)
        rho, own = truth(angles, conf), {"noise_model": conf, **options}
        expected = pytest.approx(ref.entropy(rho), abs=1e-4 if dtype == "complex64" else 1e-9)
        assert st.stabilizer_renyi_entropy(c, **own) == expected
        assert st.stabilizer_renyi_entropy([c], batch=True, **own)[0] == expected
        assert st.SRECallback(**own)(c) == expected
        assert sre.stabilizer_renyi_entropy(c, **own) == expected
        trace = st.monitor(c, **own)
        assert trace[-1] == expected and trace.labels == st.monitor(c).labels
        spectrum = sre.pauli_spectrum(c, noise_model=conf, qubits=[3, 0])
        np.testing.assert_allclose(
            spectrum, ref.spectrum(ref.partial_trace(rho, [3, 0])), atol=1e-5
        )


def test_gradients_of_angles_and_of_the_rate():
    angles = np.random.default_rng(1).normal(size=(1, 4))

    def magic(angles, rate):
        conf = NoiseConf()
        conf.add_noise("t", tc.channels.phasedampingchannel(rate))
        return st.stabilizer_renyi_entropy(built(tc.Circuit, angles), noise_model=conf)

    with tc.runtime_backend("jax") as K, tc.runtime_dtype("complex128"):
        by_angle, by_rate = K.jit(K.grad(magic, argnums=(0, 1)))(angles, 0.1)
        step = 1e-5 * np.eye(1, 4, 2)
        slope = (magic(angles + step, 0.1) - magic(angles - step, 0.1)) / 2e-5
        assert float(by_angle[0, 2]) == pytest.approx(float(slope), abs=1e-6)
        slope = (magic(angles, 0.1 + 1e-5) - magic(angles, 0.1 - 1e-5)) / 2e-5
        assert float(by_rate) == pytest.approx(float(slope), abs=1e-6)


def test_a_wide_circuit_agrees_with_the_same_in_qiskit():
    conf, c = NoiseConf(), tc.Circuit(30)
    conf.add_noise("cnot", tc.channels.generaldepolarizingchannel(0.02 / 16, 2))
    c.h(0), c.t(0), c.cnot(range(29), range(1, 30))
    expected = sq.stabilizer_renyi_entropy(
        t_cat(30), noise_model=model_of(depolarizing_error(0.02, 2), "cx")
    )
    assert st.stabilizer_renyi_entropy(c, noise_model=conf) == pytest.approx(expected, abs=1e-3)


def test_bad_input():
    conf, c, selected = configuration(), built(tc.Circuit, np.ones((1, 4))), tc.Circuit(2)
    selected.mid_measurement(0)
    wrong_size = NoiseConf()
    wrong_size.add_noise("cnot", tc.channels.resetchannel())
    for call, cause in [
        (lambda: st.stabilizer_renyi_entropy(c.state(), noise_model=conf), "leave noise_model"),
        (lambda: st.monitor(tc.MPSCircuit(2), noise_model=conf), "tc.Circuit"),
        (lambda: st.monitor(c, noise_model=pair_noise(0.1)), "QuantumCircuit"),
        (lambda: sq.monitor(QuantumCircuit(2), noise_model=conf), "TensorCircuit"),
        (lambda: st.stabilizer_renyi_entropy(selected, noise_model=conf), "mid_measurement"),
        (lambda: st.stabilizer_renyi_entropy(c, noise_model=wrong_size), "4 by 4"),
    ]:
        with pytest.raises(sre.SREError, match=cause):
            call()
    other = tc.Circuit(1)
    other.h(0)
    with pytest.warns(UserWarning, match="none of this circuit's gates.*h"):
        st.stabilizer_renyi_entropy(other, noise_model=conf)


@pytest.mark.parametrize("gate", ["rzm", "cmz", "diagonal"])
def test_noise_beside_diagonal_gates_and_from_one_array(gate):
    kraus = np.array([[[1, 0], [0, 0.8**0.5]], [[0, 0.2**0.5], [0, 0]]], complex)
    conf, circuit = NoiseConf(), tc.Circuit(2)
    conf.add_noise("t", [kraus])
    options = {"rzm": {"theta": 0.4}, "cmz": {}, "diagonal": {"diag": np.ones(4, complex)}}[gate]
    getattr(circuit, gate)(0, 1, **options)
    circuit.h(0)
    circuit.t(0)
    expected = ref.entropy(sum(k @ ref.density(ref.T_STATE) @ k.conj().T for k in kraus))
    for reduce in True, False:
        found = sre.stabilizer_renyi_entropy(circuit, noise_model=conf, reduce=reduce)
        assert found == pytest.approx(expected, abs=1e-5)


def test_tensorcircuit_contracts_a_noisy_circuit_with_inputs_and_channels():
    conf, psi = NoiseConf(), ref.haar(2)
    conf.add_noise("h", tc.channels.phasedampingchannel(0.3))
    pure, mixed = tc.Circuit(2, inputs=psi), tc.DMCircuit(2, inputs=psi)
    mixed.amplitudedamping(1, gamma=0.2, p=1.0)
    for circuit in pure, mixed:
        circuit.h(0)
        ours = st.stabilizer_renyi_entropy(circuit, noise_model=conf)
        theirs = st.stabilizer_renyi_entropy(circuit, noise_model=conf, engine="backend")
        assert ours == pytest.approx(theirs, abs=1e-5)
