import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.classical import expr
from qiskit.circuit.random import random_circuit
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import DensityMatrix, Statevector
from qiskit_aer import AerSimulator
from qiskit_aer.noise import depolarizing_error

import sre_plugins as sre
from sre_plugins import qiskit as sq

from .. import reference as ref
from ..statistics import MOST_ERRORS
from .test_quantity import DEVICE, t_circuit


def states_by_layer(circuit, state):
    yield state
    for layer in circuit_to_dag(circuit).layers():
        yield (state := state.evolve(dag_to_circuit(layer["graph"])))


@pytest.mark.parametrize("initial", [None, Statevector(ref.haar(4)), DensityMatrix(ref.mixed(4))])
@pytest.mark.parametrize("qargs", [None, [3, 1]])
def test_layers_are_qiskits_own(initial, qargs):
    circuit = random_circuit(4, 7, seed=5)
    states = states_by_layer(circuit, Statevector.from_int(0, 16) if initial is None else initial)
    expected = [ref.entropy(ref.partial_trace(state.data, qargs or range(4))) for state in states]
    trace = sq.monitor(circuit.measure_all(inplace=False), initial_state=initial, qargs=qargs)
    np.testing.assert_allclose(trace.values, expected, atol=1e-12)
    assert list(trace.steps) == list(range(circuit.depth() + 1))
    assert (trace.num_qubits, trace.stderr) == (len(qargs or range(4)), None)


def test_gates_and_barriers():
    circuit = t_circuit()
    circuit.barrier(label="first")
    circuit.h(1)
    circuit.t(1)
    for _ in range(2):  # without a closing barrier, then with two
        assert sq.monitor(circuit, at="gate").labels == ["initial", "h(0)", "t(0)", "h(1)", "t(1)"]
        assert sq.monitor(circuit).values / ref.T_MAGIC == pytest.approx([0, 0, 1, 1, 2])
        trace = sq.monitor(circuit, at="barrier", alpha=[2, 3])
        assert trace.values[:, 0] / ref.T_MAGIC == pytest.approx([0, 1, 2])
        assert trace.labels[:2] == ["initial", "first"]
        circuit.barrier()
        circuit.measure_all()
    assert list(sq.monitor(QuantumCircuit(2)).values) == [0]


def test_clifford_steps_cost_nothing_unless_they_cross_a_cut(caplog):
    caplog.set_level("INFO", "sre_plugins")
    circuit = t_circuit(3)
    circuit.cx(0, 1)
    circuit.cx(1, 2)
    assert sq.monitor(circuit, max_qubits=1).values / ref.T_MAGIC == pytest.approx([0, 0, 1, 1, 1])
    assert caplog.text.count("3 qubits") == 1
    assert sq.monitor(circuit, qargs=[0]).values / ref.T_MAGIC == pytest.approx([0, 0, 1, 0, 0])
    wide = QuantumCircuit(100)
    wide.h(0)
    wide.cx(range(99), range(1, 100))
    assert list(sq.monitor(wide).values) == [0] * 101


def test_noise():
    circuit = t_circuit()
    circuit.append(depolarizing_error(0.2, 1), [0])
    shrunk = 0.8 * ref.density(ref.T_STATE) + 0.1 * np.eye(2)
    assert sq.monitor(circuit).values == pytest.approx([0, 0, ref.T_MAGIC, ref.entropy(shrunk)])


@pytest.mark.parametrize("initial", [None, ref.haar(5)])
def test_a_transpiled_circuit(initial):
    circuit = random_circuit(5, 4, max_operands=2, seed=3)
    laid_out = transpile(
        circuit, initial_layout=[64, 60, 66, 61, 63], optimization_level=1, **DEVICE
    )
    ends = [0, -1]
    trace = sq.monitor(laid_out, initial_state=initial)
    assert trace[ends] == pytest.approx(sq.monitor(circuit, initial_state=initial)[ends])
    assert trace.num_qubits == 5
    with pytest.warns(UserWarning, match="Routing"):
        trace = sq.monitor(laid_out, qargs=[0, 3], initial_state=initial)
    assert trace[ends] == pytest.approx(
        sq.monitor(circuit, qargs=[0, 3], initial_state=initial)[ends]
    )


@pytest.mark.filterwarnings("error:Routing")
def test_a_layout_without_routing_and_idle_wires():
    laid_out = transpile(t_circuit(3), initial_layout=[90, 4, 7], **DEVICE)
    assert sq.monitor(laid_out, qargs=[0, 2])[-1] == pytest.approx(ref.T_MAGIC)
    assert sq.monitor(laid_out, qargs=[1]).values.max() < 1e-14
    assert sq.monitor(t_circuit(127))[-1] == pytest.approx(ref.T_MAGIC)


CONDITIONS = {
    "bit": lambda c: (c.clbits[1], 1),
    "register": lambda c: (c.cregs[0], 2),
    "expression": lambda c: expr.logic_and(
        expr.logic_not(c.clbits[0]), expr.greater(c.cregs[0], 1)
    ),
    "bitwise": lambda c: expr.equal(expr.bit_not(c.cregs[0]), 1),
}


@pytest.mark.parametrize("condition", CONDITIONS)
def test_trajectories_follow_the_born_rule(condition):
    circuit = QuantumCircuit(2, 2)
    circuit.ry(2 * np.arcsin(0.3**0.5), 0)
    circuit.measure(0, 1)
    circuit.h(1)
    with circuit.if_test(CONDITIONS[condition](circuit)) as otherwise:
        circuit.t(1)
    with otherwise:
        circuit.s(1)
    finals = np.array([sq.monitor(circuit, seed=seed)[-1] for seed in range(300)]) / ref.T_MAGIC
    assert set(finals.round(9)) == {0, 1}
    assert finals.mean() == pytest.approx(0.3, abs=0.11)
    assert sq.monitor(circuit, seed=3).to_dict() == sq.monitor(circuit, seed=3).to_dict()
    with pytest.raises(QiskitError, match="seed="):
        sq.monitor(circuit)


@pytest.mark.parametrize("seed", range(6))
def test_teleportation_moves_magic_on_every_trajectory(seed):
    circuit = QuantumCircuit(3, 2)
    circuit.h(1)
    circuit.cx([1, 0], [2, 1])
    circuit.h(0)
    circuit.measure([0, 1], [0, 1])
    for bit, gate in [(1, circuit.x), (0, circuit.z)]:
        with circuit.if_test((circuit.clbits[bit], 1)):
            gate(2)
    circuit.reset(0)
    circuit.cry(0.3, 0, 2)  # acts only if the reset has failed
    circuit.ry(-0.5, 2)
    initial = ref.tensor([np.cos(0.25), np.sin(0.25)], ref.basis_state(2))
    trace = sq.monitor(circuit, initial_state=initial, seed=seed, at="gate")
    assert trace[-2] == pytest.approx(ref.entropy(initial))
    assert trace[-1] == pytest.approx(0, abs=1e-12)


def test_with_a_seed_a_barrier_makes_a_measurement_mid_circuit():
    circuit = t_circuit()
    circuit.measure(0, 0)
    assert sq.monitor(circuit, seed=0)[-1] == pytest.approx(ref.T_MAGIC)
    circuit.barrier()
    circuit.h(1)
    assert sq.monitor(circuit, seed=0)[-1] == pytest.approx(0)


def snapshot_run(labels, save="save_statevector", **keywords):
    circuit, expected = QuantumCircuit(2), []
    for k, label in enumerate(labels):
        circuit.ry(0.05, 0)
        getattr(circuit, save)(label=label, **keywords)
        expected.append(ref.entropy(np.array([np.cos(0.025 * (k + 1)), np.sin(0.025 * (k + 1))])))
    return AerSimulator().run(circuit, shots=1), expected


@pytest.mark.parametrize("save", ["save_statevector", "save_density_matrix"])
def test_aer_snapshots_come_in_circuit_order(save):
    labels = [f"step_{k}" for k in range(12)]
    job, expected = snapshot_run(labels, save)
    trace = sq.monitor(job.result())
    assert (trace.labels, list(trace)) == (labels, pytest.approx(expected))
    job, expected = snapshot_run(["start", "a", "middle", "end"], save)
    assert list(sq.monitor(job)) == pytest.approx(expected)
    with pytest.raises(QiskitError, match=r"order.*Pass the job"):
        sq.monitor(job.result())
    job, expected = snapshot_run(["1", "2", "3"], save, pershot=True)
    assert list(sq.monitor(job)) == list(sq.monitor(job.result())) == pytest.approx(expected)


def test_estimated_values():
    circuit = random_circuit(13, 5, max_operands=2, seed=0)
    options = {"initial_state": ref.tensor(*[ref.haar(1, k) for k in range(13)]), "reduce": False}
    trace = sq.monitor(circuit, target_error=0.05, seed=0, **options)
    assert ((trace.stderr > 0) & (trace.stderr <= 0.05)).all()
    assert (
        abs(trace.values - sq.monitor(circuit, **options).values) < MOST_ERRORS * trace.stderr
    ).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"at": "moment"}, "at must be"),
        ({"initial_state": ref.haar(3)}, "3 qubits"),
        ({"initial_state": [1, 1, 1, 1]}, "norm"),
        ({"qargs": [2]}, "out of range"),
        ({"qargs": [0], "qubits": [1]}, "only one"),
        ({"checkpoint": "file"}, "checkpoint"),
        ({"circuit": Statevector([1, 0])}, "stabilizer_renyi_entropy"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(QiskitError, match=message) as caught:
        sq.monitor(**({"circuit": t_circuit()} | options))
    assert isinstance(caught.value, sre.SREError)
