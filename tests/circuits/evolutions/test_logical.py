"""Large subsystems in the Clifford frame, against small states hidden on the two sides of a cut."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.quantum_info import StabilizerState, Statevector, random_clifford

import sre_plugins as sre
from sre_plugins import qiskit as sq

from ... import reference as ref
from ..strategies import circuits, doped, widened

pytestmark = pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")
ORDERS, BELL_PAIRS = [0.5, 1, 2], 9  # so many pairs that no matrix product state takes over


def across_a_cut(small, inside, width=50):
    """Add Bell pairs across a cut and scramble each side. Return the circuit and its two sides."""
    circuit, extra = widened(small, width), range(small.num_qubits, width)
    outside = [qubit for qubit in range(small.num_qubits) if qubit not in inside]
    circuit.h(extra[::2][:BELL_PAIRS])
    circuit.cx(extra[::2][:BELL_PAIRS], extra[1::2][:BELL_PAIRS])
    sides = [*inside, *extra[::2]], [*outside, *extra[1::2]]
    for seed, side in enumerate(sides):
        circuit.append(random_clifford(len(side), seed), side)
    return circuit, *sides


def witness(rho):
    return ref.entropy(rho) + 2 * np.log2(np.trace(rho @ rho).real)


@pytest.mark.slow
@settings(max_examples=40)
@given(circuits(), st.data())
def test_every_measure_of_half_a_circuit(small, data):
    order = data.draw(st.permutations(range(small.num_qubits)))
    cut = data.draw(st.integers(max(1, len(order) - 4), min(4, len(order) - 1)))
    psi, (circuit, a, b) = Statevector(small).data, across_a_cut(small, order[:cut])
    inside, outside = (ref.partial_trace(psi, side) for side in (order[:cut], order[cut:]))
    assert sre.stabilizer_renyi_entropy(circuit, ORDERS, qubits=a) == pytest.approx(
        [ref.entropy(inside, alpha) for alpha in ORDERS], abs=1e-9
    )
    assert sre.magic_witness(circuit, qubits=a) == pytest.approx(witness(inside) - 2 * BELL_PAIRS)
    assert sre.mutual_magic(circuit, a, b) == pytest.approx(
        ref.entropy(psi) - ref.entropy(inside) - ref.entropy(outside), abs=1e-9
    )
    roots = np.sqrt(np.linalg.eigvalsh(inside).clip(0)[::-1])
    assert sre.nonlocal_magic(circuit, a) == pytest.approx(ref.entropy(roots), abs=1e-6)


def test_many_independent_pieces_on_one_cut():
    small, pairs = QuantumCircuit(60), [ref.haar(2, seed) for seed in range(30)]
    for k, pair in enumerate(pairs):
        small.initialize(pair, [2 * k, 2 * k + 1])
    circuit, a, _ = across_a_cut(small, [*range(0, 60, 2), 1], 100)
    expected = ref.entropy(pairs[0]) + sum(
        ref.entropy(ref.partial_trace(p, [0])) for p in pairs[1:]
    )
    assert sre.stabilizer_renyi_entropy(circuit, qubits=a) == pytest.approx(expected)
    assert sq.monitor(circuit, qargs=a, at="barrier")[-1] == pytest.approx(expected)


def test_a_scrambled_state_shows_all_of_its_magic_or_none():
    circuit = QuantumCircuit(200)
    circuit.ry(np.pi / 4, range(40))
    circuit.append(random_clifford(200, 0), range(200))
    assert sre.stabilizer_renyi_entropy(circuit, qubits=range(60)) == 0
    assert sre.magic_witness(circuit, qubits=range(60)) == pytest.approx(-120)
    assert sre.stabilizer_renyi_entropy(circuit, qubits=range(140)) == pytest.approx(
        40 * ref.T_MAGIC
    )


def test_nonlocal_magic_takes_whichever_side_it_can():
    psi, small = ref.haar(14), QuantumCircuit(23)
    small.initialize(psi, range(9, 23))
    roots = np.linalg.svd(psi.reshape(-1, 2), compute_uv=False)
    assert sre.nonlocal_magic(widened(small, 60), range(10, 50)) == pytest.approx(
        ref.entropy(roots)
    )


def test_the_witness_of_half_a_stabilizer_state():
    circuit, a, _ = across_a_cut(QuantumCircuit(1), [0], 200)
    assert sre.magic_witness(StabilizerState(circuit), qubits=a) == pytest.approx(-2 * BELL_PAIRS)


def test_too_much_magic_on_a_cut_is_refused():
    with pytest.raises(sre.SREError, match=r"mixed qubits, above the limit of 12"):
        sre.stabilizer_renyi_entropy(doped(40, 34, depth=3), qubits=range(20))
