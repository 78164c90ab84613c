"""A monitor's `measure=`, against the frameworks' own states after each step."""

import copy
import functools
import pickle

import numpy as np
import pytest
import tensorcircuit as tc
from hypothesis import given, settings
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.primitives import StatevectorSampler
from qiskit.quantum_info import Statevector
from qiskit.transpiler import CouplingMap
from qiskit_aer import AerSimulator

import sre_plugins as sre
from sre_plugins import qiskit as sq
from sre_plugins import tensorcircuit as st

from .. import chains, fermions
from .. import reference as ref
from ..circuits.strategies import circuits
from ..noise import CHAIN, aer_matrix, ansatz, pair_noise, quench
from ..statistics import MOST_ERRORS

QUESTIONS = {
    "entropy": sre.stabilizer_renyi_entropy,
    "two qubits": lambda state: sq.stabilizer_renyi_entropy(state, [1, 2], qargs=[1, 0]),
    "witness": lambda state: (
        st.stabilizer_renyi_entropy(state, qubits=[0], witness=True)
        if not isinstance(state, np.ndarray)
        else sre.magic_witness(state, qubits=[0])
    ),
    "entanglement": lambda state: sre.entanglement_entropy(state, [0]),
    "spectrum": lambda state: sre.pauli_spectrum(state, qubits=[1, 0]),
    "mutual": lambda state: sre.mutual_magic(state, [0], [1]),
    "matrix": sre.mutual_magic_matrix,
    "density matrix": lambda state: ref.density(sre.to_numpy(state)).imag,
}


def assert_as_arrays(traces, arrays, atol=1e-6):
    for name, question in QUESTIONS.items():
        expected = [question(array) for array in arrays]
        np.testing.assert_allclose(traces[name].values, expected, atol=atol, err_msg=name)


def prefixes(circuit):
    """The circuit up to each of its instructions."""
    own = circuit.copy_empty_like()
    yield own.copy()
    for item in circuit.data:
        own.append(item)
        yield own.copy()


@pytest.mark.parametrize("method", ["automatic", "clifford_frame", "matrix_product_state"])
def test_every_question_after_every_gate(method):
    circuit = ansatz(4, 1).compose(quench(4, 1))
    traces = sq.monitor(circuit, at="gate", measure=QUESTIONS, method=method)
    assert_as_arrays(traces, [Statevector(each).data for each in prefixes(circuit)])
    assert traces["matrix"].name == "matrix" and traces["matrix"].labels[0] == "initial"


def test_free_fermions():
    circuit, initial = QuantumCircuit(4), sre.GaussianState(fermions.random_state(4))
    for k in 0, 2, 1, 0:
        circuit.rxx(0.4, k, k + 1)
        circuit.rz(0.3, k)
    start = Statevector(sre.to_numpy(initial))
    traces = sq.monitor(
        circuit, at="gate", measure=QUESTIONS, initial_state=initial, method="gaussian"
    )
    assert_as_arrays(traces, [start.evolve(each).data for each in prefixes(circuit)])


@pytest.mark.parametrize("options", [{}, CHAIN])
def test_under_noise(options):
    circuit, model = ansatz(3, 1), pair_noise(0.1)
    traces = sq.monitor(circuit, at="gate", measure=QUESTIONS, noise_model=model, **options)
    assert_as_arrays(traces, [aer_matrix(each, model) for each in prefixes(circuit)])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@settings(max_examples=25)
@given(circuits(dynamic=True))
def test_a_trajectory_is_the_same_in_every_form_and_for_a_state_that_is_kept(circuit):
    plain = sq.monitor(circuit, seed=3)
    questions = {
        "entropy": sre.stabilizer_renyi_entropy,
        "qubit": lambda state: sre.pauli_spectrum(state, qubits=[0]),
        "entanglement": lambda state: sre.entanglement_entropy(state, [0]),
    }
    expected = sq.monitor(circuit, seed=3, measure=questions)
    np.testing.assert_allclose(expected["entropy"], plain, atol=1e-8)
    for method in "statevector", "clifford_frame", "matrix_product_state":
        kept = []
        keeping = {"keep": lambda state, kept=kept: kept.append(copy.deepcopy(state)) or 0}
        traces = sq.monitor(circuit, seed=3, measure=questions | keeping, method=method)
        assert traces["keep"].outcomes == plain.outcomes
        for name, question in questions.items():
            np.testing.assert_allclose(traces[name], expected[name], atol=1e-7)
            np.testing.assert_allclose(list(map(question, kept)), expected[name], atol=1e-7)


def teleported_magic(width):
    """A T state goes into a cat, which a measurement of qubit 5 in X shortens and one in Z ends."""
    circuit = QuantumCircuit(width, 2)
    circuit.h(0)
    circuit.t(0)
    circuit.cx(0, range(1, width))
    circuit.barrier()
    circuit.h(5)
    circuit.measure(5, 0)
    circuit.barrier()
    circuit.measure(9, 1)
    circuit.barrier()
    return circuit


def test_a_wide_trajectory_with_its_outcomes():
    questions = {
        "magic": sre.stabilizer_renyi_entropy,
        "half": lambda state: sre.entanglement_entropy(state, range(32)),
        "z": lambda state: [sre.pauli_spectrum(state, qubits=[k])[0, 1] for k in (5, 63)],
    }
    seen = set()
    for seed in range(6):
        traces = sq.monitor(teleported_magic(64), at="barrier", seed=seed, measure=questions)
        assert list(traces["magic"]) == pytest.approx([0, ref.T_MAGIC, ref.T_MAGIC, 0])
        assert list(traces["half"]) == pytest.approx([0, 1, 1, 0])
        signs = traces["z"][-1].round()
        assert traces["z"].outcomes == [(2, 5, (1 - signs[0]) / 2), (3, 9, (1 - signs[1]) / 2)]
        seen.add(tuple(signs))
    assert len(seen) > 1


def test_qubits_keep_their_numbers_when_they_are_transpiled():
    circuit = ansatz(3, 1)
    circuit.cx(0, 2)
    line, start = CouplingMap.from_line(5), Statevector(ref.haar(3))
    routed = transpile(
        circuit,
        coupling_map=line,
        initial_layout=[4, 0, 2],
        seed_transpiler=0,
        optimization_level=1,
    )
    with pytest.warns(UserWarning, match="Routing moves"):
        traces = sq.monitor(routed, measure=QUESTIONS, initial_state=start)
    ends = {name: sre.MagicTrace(trace.values[[0, -1]]) for name, trace in traces.items()}
    assert_as_arrays(ends, [start.data, start.evolve(circuit).data])


def test_a_question_that_the_whole_run_cannot_answer_gets_its_light_cone():
    circuit = ansatz(30, 1)
    circuit.unitary(ref.haar_unitary(8, np.random.default_rng(0)), [27, 28, 29])
    question = functools.partial(sre.stabilizer_renyi_entropy, qubits=[0])
    trace = sq.monitor(circuit, measure=question, method="statevector")
    np.testing.assert_allclose(trace, sq.monitor(circuit, qargs=[0]), atol=1e-9)
    assert trace.name == "stabilizer_renyi_entropy"


def test_a_sweep_and_aers_snapshots():
    circuit = QuantumCircuit(2)
    circuit.ry(Parameter("angle"), 0)
    circuit.cx(0, 1)
    question = {"cut": lambda state: sre.entanglement_entropy(state, [0])}
    runs = sq.monitor(circuit, measure=question, parameter_values=[[0], [np.pi / 2]])
    assert [list(run["cut"]) for run in runs] == [[0, 0, 0], pytest.approx([0, 0, 1])]
    saving = circuit.assign_parameters([np.pi / 2])
    saving.save_statevector(label="end")
    assert sq.monitor(AerSimulator().run(saving), measure=question)["cut"][0] == pytest.approx(1)


def test_estimates_bring_their_errors():
    estimate = functools.partial(sre.estimate_stabilizer_renyi_entropy, target_error=0.05, seed=0)
    circuit, start = QuantumCircuit(40), sre.MPS(chains.w_chain(40))
    circuit.h(range(40))
    exact = ref.w_magic(40, 3)
    trace = sq.monitor(
        circuit, initial_state=start, measure=lambda state: [estimate(state, 3), state.step]
    )
    assert trace.stderr[1, 0] > 0 and trace.stderr[:, 1].tolist() == [0, 0]
    assert abs(trace[1, 0] - exact) < MOST_ERRORS * trace.stderr[1, 0]


@pytest.mark.parametrize("kind", [tc.Circuit, tc.DMCircuit, tc.MPSCircuit, tc.StabilizerCircuit])
def test_tensorcircuit(kind):
    gates = [("h", 0), ("s" if kind is tc.StabilizerCircuit else "t", 0), ("cnot", 0, 1), ("h", 2)]
    circuit, plain, kept = kind(3), tc.Circuit(3), []
    arrays = [st.to_numpy(plain)]
    for name, *qubits in gates:
        getattr(circuit, name)(*qubits), getattr(plain, name)(*qubits)
        arrays.append(st.to_numpy(plain))
    keeping = {"keep": lambda state: kept.append(state) or 0}
    assert_as_arrays(st.monitor(circuit, at="gate", measure=QUESTIONS | keeping), arrays, 1e-5)
    if kind is tc.MPSCircuit:
        with pytest.raises(sre.SREError, match="step 2 is gone"):
            sre.to_numpy(kept[2])
    else:
        assert abs(np.vdot(np.asarray(kept[2]), arrays[2])) == pytest.approx(1, abs=1e-5)
    with pytest.raises(sre.SREError, match="to_numpy"):
        pickle.dumps(kept[2])


def test_the_function_runs_under_the_callers_own_error_state():
    with np.errstate(divide="raise"), pytest.raises(FloatingPointError, match="At step 0"):
        sq.monitor(QuantumCircuit(1), measure=lambda state: np.log(0.0))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"measure": "entropy"}, "must be a function"),
        ({"measure": {}}, "must be a function"),
        ({"measure": len, "qargs": [0], "alpha": 3}, "Move alpha, qargs into"),
        ({"measure": len, "sampler": StatevectorSampler()}, "no state to measure"),
        ({"measure": lambda state: None}, "step 0.*returned None"),
        ({"measure": lambda state: state}, "Return a real number"),
        ({"measure": lambda state: 1j}, "Return a real number"),
        ({"measure": lambda state: [1, [2, 3]]}, "Return a real number"),
        ({"measure": lambda state: np.ones(state.step + 1)}, r"step 1.*shape \(2,\)"),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(sre.SREError, match=cause):
        sq.monitor(ansatz(2, 1), **options)


@pytest.mark.filterwarnings("error")
def test_a_state_that_is_kept_in_the_middle_of_a_routed_circuit_has_the_same_magic():
    circuit, kept = ansatz(3, 1), []
    circuit.cx(0, 2)
    line = CouplingMap.from_line(5)
    routed = transpile(circuit, coupling_map=line, initial_layout=[4, 0, 2], seed_transpiler=0)
    sq.monitor(routed, measure=lambda state: kept.append(state) or 0)
    found = sre.stabilizer_renyi_entropy(kept, batch=True)
    np.testing.assert_allclose(found, sq.monitor(routed), atol=1e-9)


def test_truncation_is_reported_once():
    def half(state):
        return sre.entanglement_entropy(state, range(15))

    with pytest.warns(UserWarning, match="truncated") as caught:
        trace = sq.monitor(ansatz(30, 3), measure=half, max_bond=2, **CHAIN)
    assert len(caught) == 1 and 0 < max(trace) <= 1
