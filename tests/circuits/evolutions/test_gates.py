import numpy as np
import pytest
from qiskit.quantum_info import Pauli as QiskitPauli

from sre_plugins.circuits.evolutions.gates import rotate_in_place
from sre_plugins.core.paulis import Pauli
from tests.reference import haar


@pytest.mark.parametrize("n", [1, 2, 7, 8, 9, 12])
def test_a_rotation_is_qiskits_within_a_tile_and_across_tiles(n):
    rng = np.random.default_rng(n)
    for seed in range(40):
        x, z = rng.integers(1 << n, size=2).tolist()
        is_negative, angle = seed % 2 == 1, rng.uniform(-4, 4)
        label = "".join("IXZY"[(x >> k & 1) + 2 * (z >> k & 1)] for k in reversed(range(n)))
        matrix = QiskitPauli("-" + label if is_negative else label).to_matrix(sparse=True)
        state = haar(n, seed)
        expected = np.cos(angle) * state + 1j * np.sin(angle) * (matrix @ state)
        rotate_in_place(state, Pauli.hermitian(x, z, is_negative), angle)
        np.testing.assert_allclose(state, expected, atol=1e-14)
