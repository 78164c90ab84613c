import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import random_clifford

import sre_plugins as sre

from .. import chains
from .. import reference as ref


def bell_magic_by_definition(state):
    """From the chance that the differences of two pairs of Bell samples anticommute."""
    chances = (ref.spectrum(state) ** 2).ravel()
    chances, strings = chances / chances.sum(), np.arange(len(chances))
    differences = chances[strings[:, None] ^ strings] @ chances
    x, z = np.divmod(strings, 2 ** ref.width(state))
    overlaps = (x[:, None] & z) ^ (z[:, None] & x)
    anticommute = sum(overlaps >> k for k in range(ref.width(state))) & 1
    return -np.log2(1 - 2 * differences @ anticommute @ differences)


@pytest.mark.parametrize(
    "psi",
    [ref.haar(1), ref.haar(4), ref.haar(5, real=True), ref.w_state(4), ref.basis_state(3)],
)
def test_against_the_definition(psi):
    expected = bell_magic_by_definition(psi)
    assert sre.bell_magic(psi) == pytest.approx(expected, abs=1e-12)
    assert sre.bell_magic(ref.density(psi), base=np.e) == pytest.approx(expected * np.log(2))


def test_it_adds_up_behind_a_wide_clifford():
    parts, circuit = [ref.haar(3), ref.haar(4, 1), ref.T_STATE], QuantumCircuit(80)
    for part, qubits in zip(parts, [[0, 1, 2], [9, 5, 7, 6], [40]], strict=True):
        circuit.initialize(part, qubits)
    circuit.append(random_clifford(80, seed=0), range(80))
    expected = sum(map(bell_magic_by_definition, parts))
    assert sre.bell_magic(circuit) == pytest.approx(expected)


def test_stabilizers_do_not_count_toward_the_limit():
    psi = ref.random_clifford(np.kron(ref.haar(4), ref.basis_state(11)), 0)
    assert sre.bell_magic(psi) == pytest.approx(bell_magic_by_definition(ref.haar(4)))


def test_refusals():
    with pytest.raises(sre.SREError, match="up to 13 qubits, and one has 15"):
        sre.bell_magic(ref.haar(15))
    with pytest.raises(sre.SREError, match="one has 60"):
        sre.bell_magic(sre.MPS(chains.random_chain(60, 2)))
