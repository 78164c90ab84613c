import numpy as np
import pytest
import tensorcircuit as tc
from qiskit import QuantumCircuit
from qiskit_aer.noise import phase_damping_error

import sre_plugins as sre
from sre_plugins import qiskit as sq
from sre_plugins import tensorcircuit as st

from .. import reference as ref


def witness(rho):
    return ref.entropy(rho) + 2 * np.log2(np.trace(rho @ rho).real)


def test_both_monitors_and_the_callback_under_noise():
    ours, theirs, callback = QuantumCircuit(1), tc.DMCircuit(1), st.SRECallback(witness=True)
    for circuit in (ours, theirs):
        circuit.h(0)
        circuit.t(0)
    for _ in range(3):
        ours.append(phase_damping_error(0.3), [0])
        theirs.phasedamping(0, gamma=0.3)
        callback(theirs)
    expected = [
        witness(ref.density(ref.T_STATE) * np.where(np.eye(2), 1, 0.7 ** (k / 2)))
        for k in (1, 2, 3)
    ]
    for trace in (sq.monitor(ours, witness=True), st.monitor(theirs, witness=True), callback.trace):
        assert trace[-3:] == pytest.approx(expected, abs=1e-5)
        assert "W2" in str(trace)
        assert trace.plot().get_ylabel() == "$W_{2}$ (bits)"


def test_a_subsystem_of_a_wide_clifford_circuit():
    circuit = QuantumCircuit(50)
    circuit.h(0)
    circuit.cx(range(49), range(1, 50))
    assert sq.monitor(circuit, qargs=[3], witness=True).values == pytest.approx([0] * 4 + [-2] * 47)
    with pytest.raises(sre.SREError, match="order 2"):
        sq.monitor(circuit, witness=True, alpha=3)
