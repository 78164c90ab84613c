import numpy as np
import pytest
import tensorcircuit as tc

import sre_plugins as sre
from sre_plugins import tensorcircuit as st

from ... import reference as ref


def t_state(kind, size=2, **keywords):
    c = kind(size, **keywords)
    c.h(0)
    c.t(0)
    return c


@pytest.mark.parametrize("kind", [tc.Circuit, tc.DMCircuit])
def test_a_wide_circuit_of_small_parts(kind):
    c = kind(40)
    c.h(range(40))
    c.t(range(40))
    c.cnot(range(0, 40, 2), range(1, 40, 2))
    for value in (st.stabilizer_renyi_entropy(c), st.SRECallback()(c), st.monitor(c)[-1]):
        assert value == pytest.approx(40 * ref.T_MAGIC, abs=1e-4)
    assert sre.stabilizer_nullity(c) == 40


GATES = {
    "multicontrol": lambda c: c.multicontrol(3, 0, 2, 1, ctrl=[0, 1], unitary=tc.gates.cry(0.4)),
    "cmz": lambda c: c.cmz(0, 3, 1),
    "rzm": lambda c: c.rzm(3, 0, 2, 1, theta=0.4),
    "diagonal": lambda c: c.diagonal(2, 0, diag=np.exp(1j * np.arange(4) ** 2)),
    "mpo": lambda c: c.mpo(2, 0, mpo=tc.gates.multicontrol_gate(tc.gates.t(), 0)),
    "fredkin": lambda c: c.fredkin(3, 0, 1),
    "not unitary": lambda c: c.any(1, 0, unitary=np.arange(16.0).reshape(4, 4)),
}


@pytest.mark.parametrize("gate", GATES)
@pytest.mark.parametrize("inputs", [None, ref.haar(4)])
def test_gates_mean_what_tensorcircuit_contracts(gate, inputs):
    c = tc.Circuit(4, inputs=inputs)
    for qubit in range(4):
        c.u(qubit, theta=1 + qubit, phi=0.3 * qubit, lbd=0.1)
    GATES[gate](c)
    state = ref.unit(st.to_numpy(c.state()))
    for kept in ([0, 1, 2, 3], [0, 1], [3, 0]):
        expected = ref.entropy(ref.partial_trace(state, kept))
        assert st.stabilizer_renyi_entropy(c, qubits=kept) == pytest.approx(expected, abs=1e-5)


def test_post_selection_on_a_symbolic_circuit_is_followed():
    c = t_state(tc.SymbolCircuit)
    c.h(1)
    c.t(1)
    c.mid_measurement(0, keep=0)
    assert st.stabilizer_renyi_entropy(c) == pytest.approx(ref.T_MAGIC, abs=1e-6)
    with pytest.raises(sre.SREError, match=r"mid_measurement.*SRECallback"):
        st.monitor(c)


@pytest.mark.parametrize("kind", [tc.DMCircuit, tc.DMCircuit_reference])
@pytest.mark.parametrize("has_channel", [False, True])
def test_kraus_maps_next_to_hardware_instructions(kind, has_channel):
    def circuit(*steps):
        c = t_state(kind)
        if has_channel:
            c.phasedamping(0, gamma=0.0)
        for step in steps:
            step(c)
        return c

    def kraus(c):
        c.general_kraus([tc.gates.ry(0.7)], [(1,)])

    for steps in [
        (kraus, lambda c: c.reset_instruction(1)),
        (lambda c: c.measure_instruction(1), kraus),
    ]:
        with pytest.raises(sre.SREError, match="instruction in mid-circuit"):
            st.stabilizer_renyi_entropy(circuit(*steps))
    harmless = circuit(lambda c: c.reset_instruction(1), lambda c: c.measure_instruction(0))
    assert st.stabilizer_renyi_entropy(harmless) == pytest.approx(ref.T_MAGIC, abs=1e-5)


def test_operator_inputs_are_measured_but_not_replayed():
    c = t_state(tc.DMCircuit, 1, mpo_dminputs=tc.quantum.QuOperator.from_tensor(np.diag([1.0, 0])))
    with pytest.raises(sre.SREError, match=r"mpo_dminputs.*SRECallback"):
        st.monitor(c)
    assert st.stabilizer_renyi_entropy(c) == pytest.approx(ref.T_MAGIC, abs=1e-6)


def test_a_reshaped_vector_is_no_density_matrix():
    for size in (2, 4):
        schmidt = np.diag(ref.unit(np.arange(1.0, size + 1)))
        with pytest.raises(sre.SREError, match="flatten it"):
            st.stabilizer_renyi_entropy(schmidt)
        gate = tc.Gate(schmidt.reshape([2] * size))
        assert st.stabilizer_renyi_entropy(gate) == pytest.approx(ref.entropy(schmidt.ravel()))
    assert st.stabilizer_renyi_entropy(3 * ref.mixed(2)) == pytest.approx(ref.entropy(ref.mixed(2)))


@pytest.mark.parametrize("width", [16, 40])
def test_a_u1_circuit_stays_in_its_sector(width):
    circuit = tc.U1Circuit(width, filled=[0])
    circuit.iswap(0, 1, theta=0.25)
    expected = pytest.approx([0, ref.T_MAGIC], abs=1e-5)
    assert [sre.stabilizer_renyi_entropy(circuit, qubits=q) for q in ([2, 3], [0, 1])] == expected
    assert st.monitor(circuit).values == expected
