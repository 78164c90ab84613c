"""The angles of a sweep, against arithmetic in plain Python."""

import math

import numpy as np
import pandas
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter, ParameterExpression

import sre_plugins as sre
from sre_plugins import qiskit as sq

from ... import reference as ref

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
A, B = Parameter("a"), Parameter("b")


def magic_of_angle(angle):
    return ref.entropy_of([1, math.sin(angle), math.cos(angle)], 2)


def call(name, value):
    return (
        getattr(value, name)()
        if isinstance(value, ParameterExpression)
        else getattr(np, name)(value)
    )


FORMULAS = {
    "quadratic in hertz": (lambda a, b: (1e-9 * a - 5) * (1e-9 * a - 4) + b, 5e9),
    "tiny products": (lambda a, b: (1e-9 * a) * (1e-9 * a + b), 1e9),
    "eight factors": (lambda a, b: math.prod((a - k) / 2 for k in range(1, 9)) * b, 4),
    "reflected": (lambda a, b: 2**a + 1 / b - (3 - a) ** 2 + a**b, 1),
    "functions": (
        lambda a, b: sum(
            call(name, a * b / 3) for name in ["sin", "tan", "arccos", "log", "exp", "abs"]
        ),
        1,
    ),
}


@pytest.mark.parametrize("name", FORMULAS)
def test_any_expression(name):
    formula, scale = FORMULAS[name]
    circuit = QuantumCircuit(2)
    circuit.rx(formula(A, B), 0)
    circuit.ry(formula(A, B) * 2, 1)
    values = np.random.default_rng(0).uniform(0.5, 1.5, (5, 2)) * [scale, 1]
    angles = [formula(*row) for row in values]
    expected = [magic_of_angle(angle) + magic_of_angle(2 * angle) for angle in angles]
    found = sq.stabilizer_renyi_entropy(circuit, parameter_values=values)
    assert found == pytest.approx(expected, abs=1e-9)


def test_angles_that_differ_by_a_tiny_coefficient_stay_apart():
    circuit = QuantumCircuit(2)
    circuit.rx(1e-14 * A + 0.1, 0)
    circuit.rx(1.01e-14 * A + 0.1, 1)
    [found] = sq.stabilizer_renyi_entropy(circuit, parameter_values=[[1e14]])
    assert found == pytest.approx(magic_of_angle(1.1) + magic_of_angle(1.11))


@pytest.fixture
def circuit():
    circuit = QuantumCircuit(2)
    circuit.rx(A, 0)
    circuit.rx(2 * B, 1)
    return circuit


def test_tables_are_bound_by_name(circuit):
    table = pandas.DataFrame({"b": [0.1, 0.2], "loss": [7, 8], "a": [0.5, 0.6]})
    expected = [
        magic_of_angle(a) + magic_of_angle(2 * b) for a, b in zip(table.a, table.b, strict=True)
    ]
    plain = pandas.DataFrame(table[["a", "b"]].to_numpy())
    for given in table, table.rename(columns={"a": A, "b": B}), table.to_records(), plain:
        assert sq.stabilizer_renyi_entropy(circuit, parameter_values=given) == pytest.approx(
            expected
        )
    assert sq.stabilizer_renyi_entropy(circuit, parameter_values=table.iloc[1]) == pytest.approx(
        expected[1]
    )
    assert [each[-1] for each in sq.monitor(circuit, parameter_values=table)] == pytest.approx(
        expected
    )
    with pytest.raises(sre.SREError, match="one column for a"):
        sq.stabilizer_renyi_entropy(circuit, parameter_values=table[["b", "loss"]])
    with pytest.warns(UserWarning, match="no parameter's"):
        sq.stabilizer_renyi_entropy(circuit, parameter_values=plain.set_axis(["x", "y"], axis=1))


def test_complex_values_are_refused_unless_they_are_real(circuit):
    values = np.array([[0.3, 0.4 + 1j]])
    for given in (
        values,
        values.tolist(),
        {A: 0.3, B: values[0]},
        np.ma.masked_less(values.real, 0.35),
    ):
        with pytest.raises(sre.SREError, match="real numbers"):
            sq.stabilizer_renyi_entropy(circuit, parameter_values=given)
    [found] = sq.stabilizer_renyi_entropy(circuit, parameter_values=values.real + 0j)
    assert found == pytest.approx(magic_of_angle(0.3) + magic_of_angle(0.8))
