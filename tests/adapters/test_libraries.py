"""Other libraries' states, each in its own numbering. Qubit 0 is tilted, 1 is |1> and 2 is |+i>."""

import re
import warnings

import cirq
import numpy as np
import pandas
import pytest
import quimb
import qutip
import stim
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

import sre_plugins as sre
from sre_plugins import tensorcircuit as st

from .. import reference as ref
from ..conftest import run_python

QUBITS = [np.array([np.cos(0.35), np.sin(0.35)]), np.array([0, 1]), np.array([1, 1j]) / 2**0.5]
BIG_ENDIAN = ref.tensor(*QUBITS[::-1])


def cirq_circuit():
    a, b, c = cirq.LineQubit.range(3)
    return cirq.Circuit(cirq.ry(0.7)(a), cirq.X(b), cirq.H(c), cirq.S(c))


def states():
    ket, array = qutip.tensor([qutip.Qobj(q) for q in QUBITS]), quimb.kron(*map(quimb.qu, QUBITS))
    simulators = cirq.Simulator(), cirq.DensityMatrixSimulator()
    return [
        *(ket, ket.dag(), ket.proj()),
        *(array, array.H, array @ array.H),
        *(simulator.simulate(cirq_circuit()) for simulator in simulators),
        *(list(simulator.simulate_moment_steps(cirq_circuit()))[-1] for simulator in simulators),
        *map(
            sre.from_big_endian, (BIG_ENDIAN, BIG_ENDIAN.reshape(2, 2, 2), ref.density(BIG_ENDIAN))
        ),
        sre.from_big_endian(ket.full()),
    ]


@pytest.mark.parametrize("state", states(), ids=lambda state: type(state).__name__)
def test_qubit_numbers_and_signs(state):
    np.testing.assert_allclose(
        sre.pauli_spectrum(state), ref.spectrum(ref.tensor(*QUBITS)), atol=1e-6
    )
    assert sre.stabilizer_renyi_entropy(state, qubits=[0]) == pytest.approx(
        ref.entropy(QUBITS[0]), abs=1e-6
    )


def test_two_by_two_is_a_matrix_only_if_it_could_be_one():
    assert sre.from_big_endian([[0.6, 0.8], [0, 0]]).tolist() == [0.6, 0, 0.8, 0]
    np.testing.assert_array_equal(sre.from_big_endian(ref.mixed(1)), ref.mixed(1))
    with pytest.warns(UserWarning, match="For two qubits or qudits, flatten it"):
        sre.from_big_endian(np.outer(QUBITS[0], QUBITS[0]))


def test_a_density_tensor_is_not_silently_read_as_twice_the_qubits():
    rho = ref.mixed(2)
    np.testing.assert_array_equal(
        sre.from_big_endian(rho.reshape(2, 2, 2, 2)), sre.from_big_endian(rho)
    )
    with pytest.warns(UserWarning, match="also the density matrix of 2"):
        assert sre.from_big_endian(ref.density(ref.haar(2)).reshape(2, 2, 2, 2)).shape == (16,)


def test_a_square_batch_is_not_reordered_as_a_matrix():
    with pytest.raises(sre.SREError, match="one state at a time"):
        sre.from_big_endian([ref.haar(2, seed) for seed in range(4)])
    with pytest.warns(UserWarning, match="each of its rows has the norm of a state"):
        sre.from_big_endian(np.eye(4))


@pytest.mark.parametrize("simulator", [cirq.Simulator(), cirq.DensityMatrixSimulator()])
def test_cirqs_steps_are_measured_as_they_pass(simulator):
    qubit = cirq.LineQubit(0)
    circuit = cirq.Circuit(cirq.H(qubit), *[cirq.T(qubit)] * 3)
    for function in (sre.stabilizer_renyi_entropy, sre.magic_witness):
        values = function(simulator.simulate_moment_steps(circuit), batch=True)
        assert values == pytest.approx([0, ref.T_MAGIC, 0, ref.T_MAGIC], abs=1e-5)
    with pytest.raises(sre.SREError, match="Pass the iterator itself"):
        sre.stabilizer_renyi_entropy(list(simulator.simulate_moment_steps(circuit)), batch=True)


def test_stim():
    circuit, simulator = stim.Circuit("X 1\nH 2\nS 2\nH 3\nCX 3 299"), stim.TableauSimulator()
    simulator.do(circuit)
    for state in (circuit, circuit.to_tableau(), simulator):
        assert sre.stabilizer_renyi_entropy(state) == 0
        assert sre.magic_witness(state, qubits=[299]) == pytest.approx(-2)
        expected = ref.spectrum(ref.tensor(*QUBITS[1:]))
        np.testing.assert_allclose(sre.pauli_spectrum(state, qubits=[1, 2]), expected, atol=1e-12)


@pytest.mark.parametrize(
    ("state", "message"),
    [
        (qutip.basis([3, 2], [0, 0]), "mixed dimensions"),
        (qutip.enr_fock([2] * 3, 1, [0, 1, 0]), "restricted excitations"),
        (qutip.to_super(qutip.sigmax()), "super is not a state"),
        (cirq_circuit(), "simulate"),
        (stim.Circuit("H 0\nM 0"), "TableauSimulator"),
        (stim.PauliString("X"), "not a state"),
        (object(), "from_big_endian"),
        ([np.ones((1, 2, 2)), np.ones((2, 2, 1))], r"MPS\(tensors\)"),
    ],
)
def test_anything_else_is_told_how_to_convert(state, message):
    with pytest.raises(sre.SREError, match=message):
        sre.stabilizer_renyi_entropy(state)


def test_none_of_them_is_imported_until_it_is_used():
    output = run_python("""
        import sys
        sre.stabilizer_renyi_entropy([1, 0])
        print(sorted({"cirq", "qutip", "stim", "quimb", "tenpy"}.intersection(sys.modules)))
    """)
    assert output.strip() == "[]"


@pytest.mark.parametrize(("levels", "count"), [(2, 2), (2, 3), (3, 2), (2, 4)])
def test_one_site_whose_dimension_is_a_power_is_warned_of(levels, count):
    cat = np.zeros(levels**count)
    cat[:: (len(cat) - 1) // (levels - 1)] = levels**-0.5
    for state in (
        qutip.Qobj(cat),
        qutip.Qobj(cat).dag(),
        qutip.Qobj(cat).proj(),
        Statevector(cat, [len(cat)]),
    ):
        with pytest.warns(UserWarning, match=rf"it is {count} qu.*QuditState") as caught:
            sre.stabilizer_renyi_entropy(state)
        code = re.search(r"pass (.*?)\. If it is one", str(caught[0].message))[1]
        stated = eval(code, {"Qobj": qutip.Qobj, "Statevector": Statevector, "state": state})
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            assert sre.stabilizer_renyi_entropy(stated) == pytest.approx(0, abs=1e-12)
            sre.stabilizer_renyi_entropy(sre.QuditState(cat, len(cat)))


@pytest.mark.parametrize("nelec", [(1, 2), 2])
def test_ffsims_vectors_are_those_of_its_circuits(nelec):
    ffsim = pytest.importorskip("ffsim")
    orbitals = ref.haar_unitary(4, np.random.default_rng(0))
    vector = ffsim.apply_orbital_rotation(ffsim.hartree_fock_state(4, nelec), orbitals, 4, nelec)
    state = ffsim.StateVector(vector, 4, nelec)
    circuit = QuantumCircuit(4 if nelec == 2 else 8)
    if nelec == 2:
        circuit.x([0, 1])
        circuit.append(ffsim.qiskit.OrbitalRotationSpinlessJW(4, orbitals), circuit.qubits)
    else:
        circuit.x([0, 4, 5])
        circuit.append(ffsim.qiskit.OrbitalRotationJW(4, orbitals), circuit.qubits)
    assert abs(np.vdot(sre.to_numpy(state), Statevector(circuit).data)) == pytest.approx(1)
    expected = pytest.approx(sre.stabilizer_renyi_entropy(circuit, qubits=[0, 1]))
    assert st.stabilizer_renyi_entropy(state, qubits=[0, 1]) == expected
    with pytest.raises(sre.SREError, match="needs"):
        sre.stabilizer_renyi_entropy(ffsim.StateVector(vector[1:], 4, nelec))


def test_objects_that_only_happen_to_convert_to_an_array():
    with pytest.warns(UserWarning, match="MagicTrace is no array"):
        sre.stabilizer_renyi_entropy(sre.MagicTrace([0.0, 1.0]))
    with pytest.warns(UserWarning, match="index is ignored"):
        sre.stabilizer_renyi_entropy(pandas.Series({"00": 0.6, "11": 0.8}))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert sre.stabilizer_renyi_entropy(pandas.Series([1, 0])) == 0


def test_a_tableau_gives_stims_own_vector():
    tableau = stim.Circuit("H 0\nS 0\nCX 0 2\nH 1\nCZ 1 2").to_tableau()
    overlap = np.vdot(sre.to_numpy(tableau), tableau.to_state_vector(endian="little"))
    assert abs(overlap) == pytest.approx(1, abs=1e-6)
