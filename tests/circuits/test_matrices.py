import numpy as np
import pytest

from sre_plugins.core.rounding import Precision
from sre_plugins.gates.matrices import Matrix

from .. import reference as ref


def is_clifford(array):
    return Matrix(array, Precision.of(array.dtype)).is_clifford


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
@pytest.mark.parametrize("n", [1, 2, 3])
def test_random_cliffords_are_recognised(n, dtype):
    for seed in range(10):
        matrix = np.array([ref.random_clifford(column, seed, 4) for column in np.eye(2**n)]).T
        assert is_clifford((np.exp(0.3j) * matrix).astype(dtype))


@pytest.mark.parametrize(
    "matrix",
    [
        np.diag([1, np.exp(1j * np.pi / 4)]),
        np.diag([1, np.exp(1e-12j)]),
        np.diag([1, 1, 1, 1j]),
        np.diag([1] * 7 + [-1]),
        np.eye(8)[[0, 1, 2, 7, 4, 5, 6, 3]],
        np.diag([1.0, 0.0]),
        np.diag([2.0, 2.0]),
        np.full((2, 2), np.nan),
    ],
    ids=["T", "faint", "CS", "CCZ", "Toffoli", "projector", "scaled", "NaN"],
)
def test_other_gates_are_not(matrix):
    assert not is_clifford(matrix)
