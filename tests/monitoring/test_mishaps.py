"""A monitor that fails, takes long, or is given several seeds."""

import warnings

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter

import sre_plugins as sre
from sre_plugins import qiskit as sq
from sre_plugins.core.running.progress import Progress

from .. import reference as ref
from ..noise import ansatz


def failing_at(step, error):
    def measure(state):
        if state.step == step:
            raise error
        return sre.stabilizer_renyi_entropy(state)

    return measure


@pytest.mark.parametrize(
    "error", [KeyboardInterrupt(), ZeroDivisionError("mine"), sre.SREError("No.")]
)
def test_an_exception_keeps_its_kind_names_the_step_and_holds_the_trace(error):
    circuit = ansatz(3, 2)
    with pytest.raises(type(error)) as caught:
        sq.monitor(circuit, measure={"magic": failing_at(4, error)})
    assert str(caught.value).startswith("At step 4 of 10 (cx")
    np.testing.assert_allclose(caught.value.trace["magic"], sq.monitor(circuit)[:4], atol=1e-12)


def test_arguments_with_a_meaning_stay():
    with pytest.raises(KeyError) as caught:
        sq.monitor(ansatz(3, 2), measure=failing_at(0, KeyError("key")))
    assert caught.value.args == ("key",) and "At step 0" in caught.value.__notes__[0]
    assert len(caught.value.trace) == 0


def test_a_late_refusal():
    circuit = QuantumCircuit(6)
    circuit.ry(np.pi / 4, 0)
    circuit.barrier(label="one")
    circuit.compose(ansatz(6, 3), inplace=True)
    with pytest.raises(sre.SREError, match=r"At step 2 of 2 \(final\).*max_qubits") as caught:
        sq.monitor(circuit, at="barrier", max_qubits=4, method="clifford_frame")
    assert list(caught.value.trace) == pytest.approx([0, ref.T_MAGIC])
    assert caught.value.trace.labels == ["initial", "one"]


def test_a_sweep_keeps_its_finished_members():
    circuit = QuantumCircuit(1)
    circuit.ry(Parameter("angle"), 0)
    with pytest.raises(sre.SREError, match="Member 2") as caught:
        sq.monitor(circuit, measure=sre.stabilizer_nullity, parameter_values=[[0], [1], [np.nan]])
    assert [list(trace) for trace in caught.value.traces] == [[0, 0], [0, 1]]


def test_ctrl_c_on_the_tapes(monkeypatch):
    circuit = ansatz(10, 300).tensor(ansatz(2, 300))
    whole, calls = sq.monitor(circuit), []

    def interrupt(progress, amount):
        calls.append(amount)
        if sum(calls) > 0.99:
            raise KeyboardInterrupt

    monkeypatch.setattr(
        Progress, "advance", lambda self, amount: self._total == 1 and interrupt(self, amount)
    )
    with pytest.raises(KeyboardInterrupt, match="At step") as caught:
        sq.monitor(circuit)
    trace = caught.value.trace
    assert 100 < len(trace) < len(whole)
    np.testing.assert_array_equal(trace.values, whole.values[: len(trace)])


@pytest.mark.slow
@pytest.mark.parametrize("measure", [None, sre.stabilizer_renyi_entropy])
def test_a_point_of_hours_says_so_before_it_starts(measure):
    with warnings.catch_warnings(), pytest.raises(UserWarning, match=r"minutes.*target_error=0\.1"):
        warnings.simplefilter("error", UserWarning)
        sq.monitor(QuantumCircuit(22), initial_state=ref.haar(22), measure=measure)


@pytest.mark.parametrize("seed", [range(3), [1, 2]])
def test_several_numbers_are_one_seed(seed):
    with pytest.warns(UserWarning, match="one trajectory.*MagicTrace.mean"):
        assert isinstance(sq.monitor(ansatz(2, 1), seed=seed), sre.MagicTrace)
