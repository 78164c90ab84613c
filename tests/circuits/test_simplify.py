"""Chains with swaps undone, qubits reordered and final Cliffords left out."""

import numpy as np
import pytest
import tensorcircuit as tc
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import Statevector
from qiskit.transpiler import CouplingMap

import sre_plugins as sre
from sre_plugins import qiskit as sq
from sre_plugins import tensorcircuit as st
from sre_plugins.adapters import adapt
from sre_plugins.calls.options import Options
from sre_plugins.states.factors import decide

from .. import reference as ref
from . import everyday

CHAIN = {"method": "matrix_product_state"}
ANSATZ = everyday.ansatz(40, 2, "pairwise")


@pytest.mark.slow
@pytest.mark.parametrize("level", range(4))
def test_routing_and_renumbering_change_nothing(level):
    routed = everyday.on_heavy_hex(everyday.shuffled(ANSATZ), 5, level)
    qubits = np.random.default_rng(0).permutation(40).tolist()
    for kept in (range(40), [11, 10, 30], range(5, 25)):
        value = sq.stabilizer_renyi_entropy(routed, qargs=[qubits[k] for k in kept])
        assert value == pytest.approx(sq.stabilizer_renyi_entropy(ANSATZ, qargs=kept), abs=1e-7)
    assert sre.nonlocal_magic(routed, qubits[:20]) == pytest.approx(
        sre.nonlocal_magic(ANSATZ, range(20)), abs=1e-7
    )


@pytest.mark.parametrize("level", range(4))
@pytest.mark.parametrize(
    "circuit",
    [everyday.xxz(6, 2, 0.4), everyday.kicked([(0, 3), (1, 5), (2, 4), (0, 5), (3, 4), (1, 2)], 2)],
    ids=["xxz", "kicked"],
)
def test_routed_circuits_against_vectors(circuit, level):
    routed = transpile(
        everyday.shuffled(circuit),
        coupling_map=CouplingMap.from_line(8),
        basis_gates=["rz", "sx", "cx"],
        initial_layout=[7, 0, 5, 2, 6, 3],
        optimization_level=level,
        seed_transpiler=0,
    )
    psi = Statevector(everyday.shuffled(circuit)).data
    np.testing.assert_allclose(
        sre.pauli_spectrum(routed, qubits=[4, 1], **CHAIN),
        sre.pauli_spectrum(psi, qubits=[4, 1]),
        atol=1e-7,
    )
    assert sq.stabilizer_renyi_entropy(routed, **CHAIN) == pytest.approx(ref.entropy(psi))
    np.testing.assert_allclose(sq.monitor(routed, **CHAIN), sq.monitor(routed), atol=1e-9)


def test_final_cliffords_are_left_out_unless_they_cross_the_edge():
    rng, scrambled = np.random.default_rng(0), ANSATZ.copy()
    for _ in range(6):
        for half in (rng.permutation(20), 20 + rng.permutation(20)):
            scrambled.h(half.tolist())
            scrambled.cx(half[:10].tolist(), half[10:].tolist())
    for kept in (None, range(20)):
        expected = sq.stabilizer_renyi_entropy(ANSATZ, qargs=kept)
        assert sq.stabilizer_renyi_entropy(scrambled, qargs=kept) == pytest.approx(expected)
    assert sq.monitor(scrambled)[-1] == pytest.approx(sq.stabilizer_renyi_entropy(ANSATZ))
    pair = QuantumCircuit(2)
    pair.ry(np.pi / 4, 0)
    pair.cx(0, 1)
    expected = ref.entropy(ref.partial_trace(Statevector(pair).data, [1]))
    assert sq.stabilizer_renyi_entropy(pair, qargs=[1], **CHAIN) == pytest.approx(expected)


def test_final_cliffords_that_disentangle_are_applied():
    circuit, pairs = QuantumCircuit(10), (range(5), range(5, 10))
    circuit.ry(0.7, range(10))
    for layer in range(3):
        circuit.cz(pairs[0], np.roll(pairs[1], layer).tolist())
    circuit.rz(0.3, range(10))
    circuit.x(range(10))
    for layer in range(3):
        circuit.cz(pairs[0], np.roll(pairs[1], layer).tolist())
    expected = sq.stabilizer_renyi_entropy(circuit)
    assert sq.stabilizer_renyi_entropy(circuit, max_qubits=2, **CHAIN) == pytest.approx(expected)


def test_tensorcircuit_and_its_monitor_reorder_too():
    def build(order):
        circuit = tc.Circuit(40)
        for _ in range(2):
            circuit.ry(order, theta=np.linspace(0.3, 2, 40))
            for a, b in everyday.line(40):
                circuit.cz(order[a], order[b])
        circuit.rx(order, theta=np.full(40, 0.5))
        return circuit

    plain, shuffled = (
        build(list(range(40))),
        build(np.random.default_rng(1).permutation(40).tolist()),
    )
    np.testing.assert_allclose(st.monitor(shuffled), st.monitor(plain), atol=1e-4)


def test_two_kicks_on_a_heavy_hex():
    circuit = everyday.kicked(everyday.heavy_hex(3), 2)
    expected = sre.estimate_stabilizer_renyi_entropy(
        sre.to_numpy(circuit), seed=0, target_error=0.02
    )
    assert sq.stabilizer_renyi_entropy(circuit, **CHAIN) == pytest.approx(expected.value, abs=0.1)


def test_the_written_order_is_used_where_it_is_cheaper():
    """The gates of a swap test suggest interleaving its registers, which doubles the bond."""
    circuit = QuantumCircuit(41)
    circuit.h(0)
    for start in (1, 21):
        for qubit in range(start, start + 19):
            circuit.ry(0.3 + qubit, [qubit, qubit + 1])
            circuit.cry(1.1, qubit, qubit + 1)
    for qubit in range(1, 21):
        circuit.cswap(0, qubit, qubit + 20)
    [measurement] = decide(adapt(circuit), Options().request).plans
    assert measurement.factor.chain.bond == 4


def test_the_estimator_is_given_a_bond_above_64():
    request = Options(target_error=0.1).request
    [measurement] = decide(adapt(everyday.ansatz(36, 7, "pairwise")), request).plans
    assert measurement.factor.chain.bond == 128


def test_a_circuit_that_would_fit_a_vector_need_not_become_one():
    """As a vector, the 24 qubits would take days."""
    halves = everyday.ansatz(12, 2, "pairwise")
    circuit = halves.tensor(halves)
    circuit.cx(11, 12)
    expected = 2 * ref.entropy(Statevector(halves).data)
    assert sq.stabilizer_renyi_entropy(circuit) == pytest.approx(expected)
