"""Which measurements are carried out, and which only read the state out."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import library
from qiskit.primitives import StatevectorSampler
from qiskit.quantum_info import Pauli, Statevector
from qiskit.transpiler import passes

import sre_plugins as sre
from sre_plugins import qiskit as sq

from .. import reference as ref
from ..statistics import MOST_ERRORS

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def rounds(count, *, with_barriers):
    """Each round gives both qubits a T state, and measures the first."""
    circuit = QuantumCircuit(2, 1)
    for _ in range(count):
        circuit.reset(1)
        circuit.h([0, 1])
        circuit.t([0, 1])
        circuit.measure(0, 0)
        if with_barriers:
            circuit.barrier()
    return circuit


def test_a_measurement_that_a_barrier_follows_counts():
    trace = sq.monitor(rounds(3, with_barriers=True), at="barrier", seed=0)
    assert trace.values == pytest.approx([0, *[ref.T_MAGIC] * 3])
    assert sq.monitor(rounds(1, with_barriers=True))[-1] == pytest.approx(2 * ref.T_MAGIC)


def test_an_unclear_last_round_is_warned_of_and_can_be_decided():
    circuit = rounds(3, with_barriers=False)
    with pytest.warns(UserWarning, match="final_measurements=True"):
        assert sq.monitor(circuit, seed=0)[-1] == pytest.approx(2 * ref.T_MAGIC)
    for choice, count in (True, 1), (False, 2):
        trace = sq.monitor(circuit, seed=0, final_measurements=choice)
        assert trace[-1] == pytest.approx(count * ref.T_MAGIC)
    [swept] = sq.monitor(circuit, seed=0, final_measurements=True, parameter_values=[[]])
    assert swept[-1] == pytest.approx(ref.T_MAGIC)
    with pytest.raises(sre.SREError, match="seed="):
        sq.monitor(circuit, final_measurements=True)


def test_measure_all_is_left_out_unless_it_is_asked_for():
    circuit = rounds(2, with_barriers=True)
    circuit.measure_all()
    assert sq.monitor(circuit, seed=0)[-1] == pytest.approx(ref.T_MAGIC)
    assert sq.monitor(circuit, seed=0, final_measurements=True)[-1] == pytest.approx(0)


@pytest.mark.skipif(not hasattr(passes, "LitinskiTransformation"), reason="needs a newer Qiskit")
@pytest.mark.parametrize("fix_clifford", [False, True])
def test_the_litinski_transformation_leaves_final_measurements_final(fix_clifford):
    circuit, move = QuantumCircuit(3, 3), passes.LitinskiTransformation(fix_clifford=fix_clifford)
    circuit.h([0, 1, 2])
    circuit.t([0, 1])
    circuit.cx(0, 1)
    circuit.h(1)
    circuit.cx(1, 2)
    circuit.t(2)
    circuit.h([0, 2])
    expected = ref.entropy(Statevector(circuit).data)
    circuit.measure(range(3), range(3))
    assert sq.stabilizer_renyi_entropy(move(circuit)) == pytest.approx(expected)
    trace = sq.monitor(move(circuit), seed=0, final_measurements=True)
    np.testing.assert_allclose([trace.values.max() > 1, trace[-1]], [True, 0], atol=1e-12)
    if fix_clifford:
        circuit.h(0)
        with pytest.raises(sre.SREError, match="mid-circuit"):
            sq.stabilizer_renyi_entropy(move(circuit))


def test_an_experiment_leaves_out_a_final_product_measurement():
    if not hasattr(library, "PauliProductMeasurement"):
        pytest.skip("needs a newer Qiskit")
    circuit = rounds(1, with_barriers=False)
    circuit.append(library.PauliProductMeasurement(Pauli("XY")), [0, 1], [0])
    found = sq.MagicExperiment(circuit).run(StatevectorSampler(seed=0), shots=20_000).entropy
    assert abs(found.value - 2 * ref.T_MAGIC) < MOST_ERRORS * found.stderr
