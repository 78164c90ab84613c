import numpy as np
import pytest
import tensorcircuit as tc

LIBRARIES = {"numpy": "numpy", "jax": "jax", "pytorch": "torch", "tensorflow": "tensorflow"}


@pytest.fixture
def K(request):
    """The backend that a test is parametrised with, in double precision."""
    pytest.importorskip(LIBRARIES[request.param])
    with tc.runtime_backend(request.param) as backend, tc.runtime_dtype("complex128"):
        yield backend


def backends(*names):
    return pytest.mark.parametrize("K", names or list(LIBRARIES), indirect=True)


def ansatz(angles, kind=tc.Circuit, after_layer=None, **keywords):
    """Layers of rotations and CNOTs, for angles of shape (layers, qubits)."""
    layers, n = angles.shape
    c = kind(n, **keywords)
    for layer in range(layers):
        for qubit in range(n):
            c.ry(qubit, theta=angles[layer, qubit])
            c.t(qubit)
        for qubit in range(n - 1):
            c.cnot(qubit, qubit + 1)
        if after_layer:
            after_layer(c)
    return c


ANGLES = np.random.default_rng(0).uniform(0, 3, (2, 3))
