"""Classical control flow. Each circuit counts with T gates or with a rotation's angle."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.circuit.classical import expr, types
from qiskit_aer.noise import ReadoutError

import sre_plugins as sre
from sre_plugins import qiskit as sq

from ... import reference as ref
from .common import assert_magic

STEP = 0.05


def magic_after(count):
    return ref.entropy(np.array([np.cos(count * STEP / 2), np.sin(count * STEP / 2)]))


def counts(circuit, seeds=range(200)):
    """Return how many steps each trajectory has turned its one magic qubit by."""
    table = np.array([magic_after(count) for count in range(15)])
    finals = [sq.monitor(circuit, seed=seed)[-1] for seed in seeds]
    found = [int(abs(table - final).argmin()) for final in finals]
    np.testing.assert_allclose(table[found], finals, atol=1e-12)
    return np.array(found)


@pytest.mark.skipif(not hasattr(expr, "negate"), reason="needs loop variables")
def test_a_loop_over_a_variable_with_jumps():
    circuit, k = QuantumCircuit(1, 1), expr.Var.new("k", types.Uint(8))
    with circuit.for_loop(range(9), k):
        with circuit.if_test(expr.equal(k, 1)):
            circuit.continue_loop()
        with circuit.if_test(expr.greater(expr.mul(k, 2), 9)):
            circuit.break_loop()
        circuit.ry(STEP, 0)
    with circuit.for_loop(range(2), expr.Var.new("unused", types.Uint(8))):
        circuit.ry(STEP, 0)
    assert_magic(circuit, magic_after(6))


def test_repeat_until_success():
    circuit = QuantumCircuit(2, 1)
    rounds = circuit.add_var("rounds", expr.lift(0, types.Uint(8)))
    with circuit.while_loop(
        expr.logic_and(expr.logic_not(circuit.clbits[0]), expr.less(rounds, 12))
    ):
        circuit.reset(0)
        circuit.h(0)
        circuit.measure(0, 0)
        circuit.ry(STEP, 1)
        circuit.store(rounds, expr.add(rounds, 1))
    assert np.bincount(counts(circuit))[:4] / 200 == pytest.approx([0, 0.5, 0.25, 0.125], abs=0.15)
    with pytest.raises(sre.SREError, match=r"while_loop.*seed="):
        sq.stabilizer_renyi_entropy(circuit)


@pytest.mark.parametrize(("value", "steps"), [(0, 1), (1, 2), (2, 2), (3, 3)])
def test_a_switch_on_a_stored_register(value, steps):
    circuit = QuantumCircuit(3, 2)
    circuit.initialize(value ^ 2, [0, 1])
    circuit.measure([0, 1], [0, 1])
    register = circuit.cregs[0]
    circuit.store(expr.index(register, 1), expr.logic_not(register[1]))
    with circuit.switch(register) as case:
        for count, values in enumerate([(0,), (1, 2), (case.DEFAULT,)], 1):
            with case(*values):
                circuit.ry(count * STEP, 2)
    assert counts(circuit, [0]) == [steps]


def test_a_readout_error_changes_the_bit_that_a_condition_reads():
    circuit = QuantumCircuit(2, 1)
    circuit.ry(STEP, 1)
    circuit.x(0)
    circuit.measure(0, 0)
    circuit.append(ReadoutError([[1, 0], [0.3, 0.7]]), [], [0])
    assert_magic(circuit, magic_after(1))
    with circuit.if_test((circuit.clbits[0], 1)):
        circuit.ry(STEP, 1)
    assert counts(circuit).mean() == pytest.approx(1.7, abs=0.14)


def test_an_endless_loop_and_an_input_variable_are_refused():
    endless = QuantumCircuit(1, 1)
    with endless.while_loop((endless.clbits[0], 0)):
        endless.x(0)
    with pytest.raises(sre.SREError, match="has not ended"):
        sq.monitor(endless, seed=0)
    endless.add_input("given", types.Bool())
    with pytest.raises(sre.SREError, match="input variables"):
        sq.monitor(endless, seed=0)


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
