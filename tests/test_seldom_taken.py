"""Paths that everyday inputs do not take, each against a dense vector or a closed form."""

import numpy as np
import pytest
import stim
import tensorcircuit as tc
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.circuit.classical import expr, types
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.primitives import StatevectorSampler
from qiskit.quantum_info import DensityMatrix, SparsePauliOp, Statevector, random_clifford
from qiskit_aer import AerSimulator
from tensorcircuit.noisemodel import NoiseConf

import sre_plugins as sre
from sre_plugins import qiskit as sq
from sre_plugins import tensorcircuit as st
from sre_plugins.calls.options import Options
from sre_plugins.circuits.methods import METHODS
from sre_plugins.circuits.simulation import Simulation
from sre_plugins.core.mps import schmidt

from . import chains
from . import reference as ref
from .infinite import sampled, two_phases
from .noise import CHAIN, ansatz, pair_noise
from .statistics import MOST_ERRORS


@pytest.mark.parametrize("side", [[3, 4, 5, 6, 7, 8], [0, 1, 9, 10, 11], [1, 4, 8]])
def test_schmidt_values_of_a_chain_that_is_too_slow_to_compress(side, monkeypatch):
    monkeypatch.setattr(schmidt, "_MOST_OPERATIONS", 0)
    state = sre.MPS(chains.random_chain(12, 2))
    expected = sre.nonlocal_magic(ref.unit(sre.to_numpy(state)), side)
    assert sre.nonlocal_magic(state, side) == pytest.approx(expected, abs=1e-7)


def test_every_question_to_the_chain_in_the_written_order():
    circuit = QuantumCircuit(6, 1).compose(ansatz(6, 2), [3, 0, 5, 1, 4, 2])
    request, vector = Options().request, Statevector(circuit)
    program = Options().adapt(circuit).form.program
    simulation = Simulation(program, request, methods=METHODS[-1:])
    simulation.run(program.operations)
    view = simulation.view([4, 0])
    reduced = ref.partial_trace(vector.data, [4, 0])
    np.testing.assert_allclose(view.reduced([4, 0]).matrix(), reduced, atol=1e-12)
    [values] = view.schmidt()
    np.testing.assert_allclose(np.sort(values.values**2), np.linalg.eigvalsh(reduced), atol=1e-12)
    assert simulation.chance_of_one(3) == pytest.approx(vector.probabilities([3])[1])


def test_a_wide_clifford_in_a_chain_and_stims_own_vector():
    circuit = ansatz(10, 1)
    circuit.append(random_clifford(9, seed=0), range(9))
    circuit.ry(0.3, range(10))
    expected = sre.stabilizer_renyi_entropy(Statevector(circuit))
    assert sre.stabilizer_renyi_entropy(circuit, **CHAIN) == pytest.approx(expected)
    tableau = stim.Circuit("H 0\nS 0\nCX 0 2\nH 1\nCZ 1 2").to_tableau()
    overlap = np.vdot(sre.to_numpy(tableau), tableau.to_state_vector(endian="little"))
    assert abs(overlap) == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("wires", [[0, 1, 2], [2, 0, 1]])
def test_aers_instruction_that_sets_a_chain(wires):
    saving = ansatz(3, 1)
    saving.save_matrix_product_state()
    saved = AerSimulator(**CHAIN).run(saving).result().data()["matrix_product_state"]
    setting = QuantumCircuit(3)
    setting.set_matrix_product_state(saved)
    circuit = QuantumCircuit(3).compose(setting, wires)
    expected = sre.pauli_spectrum(ansatz(3, 1))
    np.testing.assert_allclose(sre.pauli_spectrum(circuit, qubits=wires), expected, atol=1e-9)
    np.testing.assert_allclose(
        sre.pauli_spectrum(circuit, qubits=wires, **CHAIN), expected, atol=1e-9
    )


def test_casts_and_indices_in_a_condition():
    circuit = QuantumCircuit(1, 3)
    [register] = circuit.cregs
    circuit.store(register, 6)
    circuit.h(0)
    with circuit.if_test(
        expr.logic_and(expr.index(register, 1), expr.cast(register, types.Bool()))
    ):
        circuit.t(0)
    with circuit.if_test(expr.index(register, 0)):
        circuit.t(0)
    assert sre.stabilizer_renyi_entropy(circuit) == pytest.approx(ref.T_MAGIC)


def test_a_loops_counter_is_no_unbound_parameter():
    circuit = QuantumCircuit(1)
    with circuit.for_loop(range(3)) as counter:
        circuit.ry(counter * np.pi / 12, 0)
    assert sre.stabilizer_renyi_entropy(circuit) == pytest.approx(ref.T_MAGIC)
    circuit.rz(Parameter("free"), 0)
    with pytest.raises(sre.SREError, match=r"unbound parameters \(free\)"):
        sre.stabilizer_renyi_entropy(circuit)


def test_an_evolution_gate_under_noise():
    terms = [(axes, [k, k + 1], 0.1) for k in range(8) for axes in ("XX", "ZY")]
    circuit = QuantumCircuit(9)
    circuit.h(0)
    circuit.cx(0, 1)
    circuit.append(PauliEvolutionGate(SparsePauliOp.from_sparse_list(terms, 9), 0.2), range(9))
    model = pair_noise(0.1)
    with pytest.warns(UserWarning):
        dense = sre.stabilizer_renyi_entropy(circuit, noise_model=model)
        found = sre.estimate_stabilizer_renyi_entropy(
            circuit, noise_model=model, cutoff=1e-8, **CHAIN
        )
    assert abs(found.value - dense) < 2 * found.stderr < 0.05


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


def test_a_long_list_and_a_list_of_qudits():
    values = sre.stabilizer_renyi_entropy([ref.T_STATE] * 1100, batch=True)
    assert values == pytest.approx([ref.T_MAGIC] * 1100)
    qutrit = tc.QuditCircuit(1, dim=3, inputs=np.array([0, 1, -1]) / np.sqrt(2))
    assert st.stabilizer_renyi_entropy([qutrit], batch=True) == pytest.approx([1], abs=1e-5)


def test_a_device_monitor_from_an_initial_circuit():
    start, circuit = QuantumCircuit(1), QuantumCircuit(1)
    start.h(0)
    circuit.t(0)
    options = {"sampler": StatevectorSampler(seed=0), "shots": 20_000}
    trace = sq.monitor(circuit, initial_state=start, **options)
    assert (abs(trace.values - [0, ref.T_MAGIC]) <= MOST_ERRORS * trace.stderr + 1e-3).all()
    assert "stderr" in repr(trace)
    with pytest.raises(sre.SREError, match="circuit of the same width"):
        sq.monitor(circuit, initial_state=DensityMatrix([1, 0]), **options)


def test_a_density_from_too_few_samples_warns():
    with pytest.warns(UserWarning, match="cannot vouch"):
        sampled(two_phases(ref.T_STATE, ref.haar(1), 0.3, 0.3), alpha=6, samples=32)


def test_an_estimate_is_a_float_and_a_trace_checks_its_lengths():
    assert float(sre.Estimate(1.5, 0.1, 10)) == 1.5
    with pytest.raises(sre.SREError, match="one entry for each value"):
        sre.MagicTrace([1, 2], labels=["one"])
