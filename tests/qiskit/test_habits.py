"""Arguments as Qiskit's users write them."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, QuantumRegister, transpile
from qiskit.circuit import Parameter, ParameterVector, library
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Statevector
from qiskit.transpiler import CouplingMap

import sre_plugins as sre
from sre_plugins import qiskit as sq

from .. import reference as ref

ANSATZ = library.real_amplitudes(2, reps=1)
VALUES = np.random.default_rng(0).uniform(0, 3, (2, 3, 4))


def test_a_sweep_has_the_leading_axes():
    states = [[Statevector(ANSATZ.assign_parameters(v)).data for v in row] for row in VALUES]
    expected = np.array([[[ref.entropy(s, a) for a in (1, 2)] for s in row] for row in states])
    by_name = dict(zip(ANSATZ.parameters, np.moveaxis(VALUES, 2, 0), strict=True))
    for values in (VALUES, VALUES.tolist(), by_name):
        found = sq.stabilizer_renyi_entropy(ANSATZ, [1, 2], parameter_values=values)
        np.testing.assert_allclose(found, expected)
    one = sq.stabilizer_renyi_entropy(ANSATZ, parameter_values=VALUES[0, 0])
    assert type(one) is float and one == pytest.approx(expected[0, 0, 1])
    np.testing.assert_allclose(sq.magic_witness(ANSATZ, parameter_values=VALUES), expected[..., 1])
    assert sq.magic_witness(ANSATZ, [0], parameter_values=VALUES, samples=9).stderr.shape == (2, 3)


def test_one_parameter_needs_no_last_axis_and_a_dict_broadcasts():
    circuit, a, b = QuantumCircuit(2), Parameter("a"), Parameter("b")
    circuit.ry(a, 0)
    angles = np.pi / 4 * np.arange(3)
    values = sq.stabilizer_renyi_entropy(circuit, parameter_values=angles)
    np.testing.assert_allclose(values, [0, ref.T_MAGIC, 0], atol=1e-12)
    circuit.ry(b, 1)
    grid = sq.stabilizer_renyi_entropy(
        circuit, parameter_values={a: angles[:, None], "b": angles[:2]}
    )
    np.testing.assert_allclose(grid, np.add.outer(values, values[:2]), atol=1e-12)


def test_qubits_and_registers():
    first, second = QuantumRegister(2, "a"), QuantumRegister(2, "b")
    circuit = QuantumCircuit(first, second)
    circuit.ry(0.3, first)
    circuit.ry(np.pi / 4, second)
    routed = transpile(circuit, coupling_map=CouplingMap.from_line(6), initial_layout=[5, 1, 0, 3])
    for own in (circuit, routed):
        for qargs, count in [(second, 2), (second[1], 1), ([second[0], 3], 2), ([second], 2)]:
            expected = pytest.approx(count * ref.T_MAGIC)
            assert sq.stabilizer_renyi_entropy(own, qargs=qargs) == expected
            assert sq.magic_witness(own, qargs) == expected
            assert sq.monitor(own, qargs=qargs)[-1] == expected


def test_a_list_that_looks_like_qubits_is_warned_of(recwarn):
    sq.stabilizer_renyi_entropy(ref.T_STATE, alpha=[0, 1])
    sq.stabilizer_renyi_entropy(ref.T_STATE, [1, 2])
    sq.stabilizer_renyi_entropy(ref.T_STATE, [0.0, 1])
    assert not recwarn
    with pytest.warns(UserWarning, match=r"write qargs=\[0\]"):
        assert sq.stabilizer_renyi_entropy(ref.T_STATE, [0]) == pytest.approx([np.log2(1.5)])


@pytest.mark.parametrize(
    ("state", "options", "message"),
    [
        (ANSATZ, {"parameter_values": np.zeros((2, 3))}, "4 parameters"),
        (ref.T_STATE, {"parameter_values": [1]}, "needs one QuantumCircuit"),
        (ref.T_STATE, {"qargs": ANSATZ.qubits}, "Pass their numbers"),
        (QuantumCircuit(1), {"qargs": QuantumRegister(1, "other")}, "does not hold"),
    ],
)
def test_bad_arguments(state, options, message):
    with pytest.raises(QiskitError, match=message):
        sq.stabilizer_renyi_entropy(state, **options)


@pytest.mark.parametrize("alpha", [0, 0.5, 1, 2, 3])
def test_the_haar_value_of_any_order(alpha):
    assert sre.haar_value(10, alpha=alpha) == pytest.approx(
        sre.stabilizer_renyi_entropy(ref.haar(10), alpha), abs=0.01
    )


def test_vectors_and_single_parameters_as_keys():
    vector, other, circuit = ParameterVector("v", 2), Parameter("other"), QuantumCircuit(3)
    for qubit, angle in enumerate([*vector, other]):
        circuit.ry(angle, qubit)
    rows = np.pi / 4 * np.array([[1, 1], [0, 1], [0, 0]])
    for last in (np.pi / 4, [np.pi / 4] * 3, [[np.pi / 4]] * 3):
        found = sq.stabilizer_renyi_entropy(circuit, parameter_values={vector: rows, other: last})
        np.testing.assert_allclose(found, ref.T_MAGIC * np.array([3, 2, 1]))
    one = circuit.assign_parameters({other: 0})
    assert sq.magic_witness(one, parameter_values={vector: rows[1]}) == pytest.approx(ref.T_MAGIC)
