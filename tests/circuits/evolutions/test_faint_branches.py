"""Branches that hold much of the trace and almost none of the purity, against closed forms."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import Kraus, SparsePauliOp
from qiskit_aer import noise

import sre_plugins as sre
from sre_plugins import qiskit as sq

from ... import reference as ref
from ...cats import Cat
from ...noise import CHAIN, model_of
from ...statistics import MOST_ERRORS

estimate = sre.estimate_stabilizer_renyi_entropy
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.parametrize(("size", "damping"), [(40, 0.5), (100, 0.3), (300, 0.5)])
@pytest.mark.parametrize("options", [{}, {"cutoff": 1e-6}])
def test_a_damped_cat(size, damping, options):
    cat = Cat(size, damping, 1.0, 0.6)
    assert sre.stabilizer_renyi_entropy(cat.circuit, **options) == pytest.approx(
        cat.entropy(), abs=1e-7
    )
    half = sre.magic_witness(cat.circuit, qubits=range(size // 2), **options)
    assert half == pytest.approx(cat.witness(size // 2), abs=1e-7)


def test_a_monitor_follows_a_branch_that_fades_and_returns():
    circuit, rates = Cat(90, 0).circuit, [0.3, 0.3, 0.5, 0.9, 1]
    for rate in rates:
        circuit.barrier()
        for qubit in range(90):
            circuit.append(noise.amplitude_damping_error(rate), [qubit])
    expected = [Cat(90, 1 - left).entropy() for left in np.cumprod(1 - np.array(rates))]
    assert sq.monitor(circuit, at="barrier")[2:] == pytest.approx(expected, abs=1e-7)


def test_a_cat_from_one_rotation():
    circuit = QuantumCircuit(100)
    circuit.append(PauliEvolutionGate(SparsePauliOp("X" * 99 + "Y"), np.pi / 4), range(100))
    circuit.id(range(100))
    model = model_of(noise.amplitude_damping_error(0.5), "id")
    model.add_basis_gates(["PauliEvolution"])
    found = sre.stabilizer_renyi_entropy(circuit, noise_model=model)
    assert found == pytest.approx(Cat(100, 0.5).entropy(), abs=1e-7)


def test_an_uncomputed_cat_has_no_magic():
    cat = Cat(90, 0.5)
    circuit, _ = cat.after_cliffords(cat.uncomputing(), [0])
    circuit.ry(0.6, 0)
    expected = [[1, 0.5 * np.cos(0.6)], [0.5 * np.sin(0.6), 0]]
    np.testing.assert_allclose(sre.pauli_spectrum(circuit, qubits=[0]), expected, atol=1e-9)
    assert sre.robustness_of_magic(circuit, qubits=[0]) == 1


def test_noisy_clifford_gates_near_and_far_after_a_cat():
    cat = Cat(90, 0.5, 1.2, 0.4)
    gates = [*cat.uncomputing(), (cat.scrambling(1)[0][0], [3, 80]), *cat.scrambling(1)]
    circuit, values = cat.after_cliffords(gates, [0, 3], rate=0.02)
    found = sre.stabilizer_renyi_entropy(circuit, qubits=[0, 3], **CHAIN)
    assert found == pytest.approx(ref.entropy_of(values, 2), abs=1e-8)


def test_a_faint_branch_can_decide_the_entropy():
    """One branch has T on 240 qubits. The other is |0> on 140 of them, and fully mixed on 100."""
    circuit = QuantumCircuit(240)
    circuit.h(0)
    circuit.cx(range(239), range(1, 240))
    to_t, ones = np.outer(ref.T_STATE, [1, 0]), [np.outer(each, [0, 1]) for each in np.eye(2)]
    for qubit in range(240):
        others = [each / 2**0.5 for each in ones] if qubit % 12 < 5 else ones[:1]
        circuit.append(Kraus([to_t, *others]), [qubit])
    expected = -np.log2((1.5**240 + 2.0**140) / 16 / (2.0**240 / 4))
    assert 2.0**140 > 1.5**240 / 2
    assert sre.stabilizer_renyi_entropy(circuit) == pytest.approx(expected, abs=1e-7)


def test_an_estimate_at_another_order():
    cat = Cat(100, 0.5, 1.0, 0.1)
    found = estimate(cat.circuit, 3, target_error=0.05, seed=0)
    assert abs(found.value - cat.entropy(3)) < MOST_ERRORS * found.stderr < 0.25


def test_an_estimate_beside_a_large_bond():
    cat = Cat(44, 0.5)
    circuit, block = cat.beside_a_block(6, 6)
    found = estimate(circuit, target_error=0.05, seed=0)
    assert abs(found.value - cat.entropy() - ref.entropy(block)) < MOST_ERRORS * found.stderr + 1e-7


def test_where_the_bond_is_too_large_an_estimate_widens_and_an_exact_call_refuses():
    cat = Cat(100, 0.5)
    circuit, block = cat.beside_a_block(10, 10)
    with pytest.warns(UserWarning, match="far more mixed"):
        found = estimate(circuit, target_error=0.1, seed=0, max_bond=16)
    assert abs(found.value - cat.entropy() - ref.entropy(block)) < found.stderr
    with pytest.raises(sre.SREError, match="branch"):
        sre.stabilizer_renyi_entropy(circuit, max_bond=16)
