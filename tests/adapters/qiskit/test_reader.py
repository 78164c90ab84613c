import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm3, transpile
from qiskit.circuit import Gate, Instruction
from qiskit.quantum_info import DensityMatrix
from qiskit.transpiler import CouplingMap
from qiskit_aer.noise import depolarizing_error

import sre_plugins as sre
from sre_plugins import qiskit as sq

from ... import reference as ref
from .common import assert_magic, t_state

NAMES = "save_t measure reset delay barrier box kraus for_loop id unitary h x_dg".split()  # noqa: SIM905


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("convert", ["to_gate", "to_instruction"])
def test_a_users_gate_is_applied_whatever_its_name(name, convert):
    circuit = QuantumCircuit(1)
    circuit.append(getattr(t_state(name=name), convert)(), [0])
    assert_magic(circuit, ref.T_MAGIC)
    assert sq.monitor(circuit, at="barrier").values / ref.T_MAGIC == pytest.approx([0, 1])
    circuit.reset(0)
    assert_magic(circuit, 0)


@pytest.mark.parametrize("name", ["save_t", "reset", "barrier", "kraus", "qft"])
def test_an_opaque_gate_is_refused_whatever_its_name(name):
    circuit = t_state()
    circuit.append(Gate(name, 1, []), [0])
    with pytest.raises(sre.SREError, match="no matrix or definition"):
        sq.stabilizer_renyi_entropy(circuit)


def test_ibms_measurement_and_reset():
    """qiskit_ibm_runtime makes these as bare instructions, named by a prefix."""
    circuit = t_state(2, 1)
    circuit.append(Instruction("measure_2", 1, 1, []), [0], [0])
    assert_magic(circuit, ref.T_MAGIC)
    circuit.append(Instruction("reset_2", 1, 0, []), [0])
    circuit.x(1)
    circuit.append(Instruction("measure_reset", 1, 1, []), [1], [0])
    circuit.ch(0, 1)
    circuit.ch(1, 0)
    with circuit.if_test((circuit.clbits[0], 1)):
        circuit.ry(np.pi / 4, 1)
    assert [sq.monitor(circuit, seed=k)[-1] for k in range(4)] == pytest.approx([ref.T_MAGIC] * 4)


def routed():
    circuit = t_state(2)
    circuit.cx(0, 1)
    return transpile(
        circuit,
        coupling_map=CouplingMap.from_line(3),
        basis_gates=["rz", "sx", "cx"],
        initial_layout=[0, 2],
        optimization_level=0,
        seed_transpiler=1,
    )


@pytest.mark.filterwarnings("ignore:Routing")
@pytest.mark.parametrize("spoiler", [depolarizing_error(0.05, 2), None], ids=["noise", "gate"])
def test_every_entry_point_leaves_routing_ancillas_out(spoiler):
    circuit = routed().copy_empty_like()
    for item in routed().data:
        circuit.append(item)
        if item.name == "cx":
            circuit.append(spoiler, item.qubits) if spoiler else circuit.rxx(0.2, *item.qubits)
    kept = circuit.layout.final_index_layout()
    rho = ref.partial_trace(DensityMatrix(circuit).data, kept)
    assert_magic(circuit, ref.entropy(rho))
    assert sq.monitor(circuit, qargs=[1, 0])[-1] == pytest.approx(ref.entropy(rho))
    assert sre.estimate_stabilizer_renyi_entropy(circuit).value == pytest.approx(ref.entropy(rho))
    assert sre.magic_witness(circuit) == pytest.approx(sre.magic_witness(rho))
    np.testing.assert_allclose(sre.to_numpy(circuit), rho, atol=1e-12)
    np.testing.assert_allclose(sre.pauli_spectrum(circuit), ref.spectrum(rho), atol=1e-12)


def test_a_transpiled_circuit_survives_openqasm_3():
    assert_magic(qasm3.loads(qasm3.dumps(routed())), ref.T_MAGIC)


def test_resets_that_leave_nothing_to_chance():
    circuit = t_state(3)
    circuit.ry(0.4, 1)
    circuit.cx(1, 2)
    circuit.cz(0, 1)
    circuit.cz(0, 1)
    both, anew = circuit.copy(), circuit.copy()
    both.reset([1, 2])
    assert_magic(both, ref.T_MAGIC)
    anew.initialize(ref.haar(2), [2, 1])
    assert_magic(anew, ref.T_MAGIC + ref.entropy(ref.haar(2)))
    circuit.reset(0)
    assert_magic(circuit)


def test_a_reset_in_a_mixed_circuit_is_one_more_channel():
    circuit = t_state(3)
    circuit.cry(0.7, 0, 1)
    circuit.reset(1)
    start = DensityMatrix(ref.mixed(3))
    expected = ref.entropy(start.evolve(circuit).data)
    assert sq.monitor(circuit, initial_state=start)[-1] == pytest.approx(expected)
    circuit.append(depolarizing_error(0.1, 1), [2])
    assert_magic(circuit)


def test_a_measurement_whose_bit_is_only_overwritten_is_final():
    circuit = t_state(2, 1)
    circuit.measure(0, 0)
    circuit.measure(1, 0)
    with circuit.if_test((circuit.clbits[0], 0)):
        circuit.x(1)
    assert sq.monitor(circuit, seed=1)[-1] == pytest.approx(ref.T_MAGIC)
