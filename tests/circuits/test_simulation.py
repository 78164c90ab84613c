"""Every entry point takes one road, and holds a circuit as its disconnected parts."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Statevector

import sre_plugins as sre
from sre_plugins import qiskit as sq
from sre_plugins.calls.options import Options
from sre_plugins.circuits.methods import METHODS
from sre_plugins.circuits.program import Measured
from sre_plugins.circuits.simulation import Simulation

from .. import reference as ref
from ..core.running.test_executors import CountingPool
from ..noise import ansatz


def t_states(count):
    circuit = QuantumCircuit(count)
    circuit.h(range(count))
    circuit.t(range(count))
    return circuit


def test_forty_separate_t_states():
    circuit, expected = t_states(40), pytest.approx(40 * ref.T_MAGIC)
    assert sq.stabilizer_renyi_entropy(circuit) == expected
    assert sre.estimate_stabilizer_renyi_entropy(circuit).value == expected
    assert sre.magic_witness(circuit) == expected
    assert sq.monitor(circuit)[-1] == expected
    assert sq.monitor(circuit, samples=10)[-1] == expected
    assert sq.monitor(QuantumCircuit(40), initial_state=circuit)[0] == expected
    assert sq.monitor(circuit, qargs=[7])[-1] == pytest.approx(ref.T_MAGIC)
    pair = ref.tensor(ref.T_STATE, ref.T_STATE)
    np.testing.assert_allclose(
        sre.pauli_spectrum(circuit, qubits=[39, 2]), ref.spectrum(pair), atol=1e-12
    )


@pytest.mark.parametrize("kept", [[4, 0, 3], [2, 0], [3, 1, 0, 4, 2]])
def test_a_subsystem_that_spans_several_parts(kept):
    circuit = QuantumCircuit(5)
    circuit.compose(random_circuit(2, 4, seed=1), [2, 0], inplace=True)
    circuit.compose(random_circuit(2, 4, seed=2), [1, 4], inplace=True)
    rho = ref.partial_trace(Statevector(circuit).data, kept)
    np.testing.assert_allclose(
        sre.pauli_spectrum(circuit, qubits=kept), ref.spectrum(rho), atol=1e-12
    )
    assert sre.magic_witness(circuit, qubits=kept) == pytest.approx(sre.magic_witness(rho))


def test_a_monitor_measures_again_only_the_parts_that_a_step_touched():
    with CountingPool() as pool:
        trace = sq.monitor(t_states(10), at="gate", executor=pool)
    assert trace[-10:] / ref.T_MAGIC == pytest.approx(range(1, 11))
    assert len(pool.futures) == 10


def test_a_condition_links_parts_that_no_gate_does():
    circuit = QuantumCircuit(2, 1)
    circuit.x(0)
    circuit.measure(0, 0)
    with circuit.if_test((circuit.clbits[0], 1)):
        circuit.ry(np.pi / 4, 1)
    assert sq.monitor(circuit, seed=0, qargs=[1])[-1] == pytest.approx(ref.T_MAGIC)


def test_estimated_parts_share_the_target_error():
    circuit = QuantumCircuit(26)
    for start in (0, 13):
        circuit.initialize(ref.haar(13, start), range(start, start + 13))
    trace = sq.monitor(circuit, at="gate", target_error=0.02, seed=0)
    assert ((trace.stderr[1:] > 0) & (trace.stderr[1:] <= 0.02)).all()
    assert trace.values == pytest.approx(np.arange(3) * sre.haar_value(13), abs=0.1)


def test_a_subsystem_needs_only_the_gates_that_can_reach_it():
    circuit, small = QuantumCircuit(80), random_circuit(3, 4, seed=3)
    circuit.compose(small, range(3), inplace=True)
    circuit.cx(2, 3)
    for layer in range(20):
        circuit.ry(1, range(3, 80))
        circuit.cx(range(3 + layer % 2, 79, 2), range(4 + layer % 2, 80, 2))
    expected = ref.entropy(ref.partial_trace(Statevector(small).data, [0, 1]))
    assert sq.stabilizer_renyi_entropy(circuit, qargs=[0, 1]) == pytest.approx(expected)


def test_every_question_to_the_chain_in_the_written_order():
    circuit = QuantumCircuit(6, 1).compose(ansatz(6, 2), [3, 0, 5, 1, 4, 2])
    request, vector = Options().request, Statevector(circuit)
    program = Options().adapt(circuit).form.program
    simulation = Simulation(program, request, methods=METHODS[-1:])
    simulation.run(program.operations)
    view = simulation.view(Measured([4, 0]), request)
    reduced = ref.partial_trace(vector.data, [4, 0])
    np.testing.assert_allclose(view.reduced().matrix(), reduced, atol=1e-12)
    [values] = view.schmidt()
    np.testing.assert_allclose(np.sort(values.values**2), np.linalg.eigvalsh(reduced), atol=1e-12)
    assert simulation.chance_of_one(3) == pytest.approx(vector.probabilities([3])[1])
