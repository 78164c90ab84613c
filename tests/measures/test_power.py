import collections

import numpy as np
import pytest
import tensorcircuit as tc
from qiskit import QuantumCircuit
from qiskit.circuit.library import CCXGate, CSGate, TGate
from qiskit.quantum_info import Clifford, Operator, random_clifford
from scipy import stats

import sre_plugins as sre
from sre_plugins.circuits.evolutions.amplitudes import matrix_of
from sre_plugins.core.robustness.stabilizer_states import stabilizer_states
from sre_plugins.gates.cliffords import random_stabilizer_state

from .. import reference as ref
from ..statistics import MOST_ERRORS, assert_calibrated
from .test_strings import routed

power = sre.nonstabilizing_power


def one_t(n):
    circuit = QuantumCircuit(n)
    circuit.t(n // 2)
    return circuit


def of_one_t(n):
    return (1 - 1 / (2**n + 1)) / 4


def test_closed_forms():
    toffoli = tc.Circuit(3)
    toffoli.toffoli(0, 1, 2)
    for gate, expected in [
        (TGate(), 1 / 6),
        (tc.gates.t(), 1 / 6),
        (Operator(CSGate()), 3 / 10),
        (Operator(CCXGate()).data.real.astype(int), 14 / 45),
        (toffoli, 14 / 45),
        (random_clifford(3, seed=0), 0),
        *((one_t(n), of_one_t(n)) for n in (2, 3, 4, 5)),
    ]:
        assert power(gate) == pytest.approx(expected, abs=1e-7)


def test_against_the_list_of_pauli_values():
    gate, states = ref.haar_unitary(4, np.random.default_rng(0)), stabilizer_states(2)
    paulis = np.array([np.kron(*pair) for pair in paulis_in_order()])
    rhos = np.tensordot(states.columns(np.arange(60)).toarray().T, paulis, 1) / 4
    expected = np.mean([1 - 2 ** -ref.entropy(gate @ rho @ gate.conj().T) for rho in rhos])
    assert power(gate) == pytest.approx(expected)


def paulis_in_order():
    bits = [(x >> 1, z >> 1, x & 1, z & 1) for x in range(4) for z in range(4)]
    return [(ref.PAULIS[a][b], ref.PAULIS[c][d]) for a, b, c, d in bits]


def test_a_routed_circuit_and_a_batch():
    circuit = QuantumCircuit(3)
    circuit.ccx(0, 2, 1), circuit.cx(0, 2)
    found = power([TGate(), routed(circuit), np.diag([1, 1, 1, 1j]), one_t(1)], batch=True)
    assert found == pytest.approx([1 / 6, 14 / 45, 3 / 10, 1 / 6])
    angles = np.linspace(0, 1, 50)
    stack = np.array([np.diag([1, np.exp(1j * angle)]) for angle in angles])
    assert power(stack, batch=True) == pytest.approx(np.sin(2 * angles) ** 2 / 6)


def test_random_stabilizer_states_are_uniform_and_their_two_forms_agree():
    rng, counts = np.random.default_rng(0), collections.Counter()
    for _ in range(3000):
        state = matrix_of(random_stabilizer_state([0, 1], rng).gates(), [0, 1])[:, 0]
        counts[tuple(ref.density(state).round(3).ravel())] += 1
    assert len(counts) == 60 and stats.chisquare(list(counts.values())).pvalue > 1e-5
    for gate in (random_stabilizer_state(range(4), rng) for _ in range(20)):
        assert Clifford.from_matrix(matrix_of(gate.gates(), range(4))) == Clifford(gate.table())


def test_error_bars_allow_for_rare_states():
    found = [power(one_t(6), samples=40, seed=seed) for seed in range(25)]
    assert_calibrated([(each.value - of_one_t(6)) / each.stderr for each in found])


@pytest.mark.parametrize("build", [lambda: one_t(40), lambda: Operator(one_t(6))])
def test_an_estimate_reaches_its_target(build):
    gate = build()
    found = power(gate, target_error=0.02, seed=0)
    assert abs(found.value - of_one_t(gate.num_qubits)) < MOST_ERRORS * found.stderr
    assert found.stderr <= 0.02
    assert power(TGate(), target_error=0.1) == sre.Estimate(power(TGate()), 0, 0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: power([[1, 1], [0, 1]]), "not unitary"),
        (lambda: power([np.eye(2), [[np.nan, 0], [0, 1]]], batch=True), "Member 1.*not unitary"),
        (lambda: power(np.eye(3)), "no matrix on qubits"),
        (lambda: power(one_t(6)), "has 6. Estimate it with target_error=0.01"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(sre.SREError, match=message):
        call()
