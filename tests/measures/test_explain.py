import numpy as np
import pytest
from qiskit import QuantumCircuit

import sre_plugins as sre

from .. import chains, fermions
from .. import reference as ref
from ..circuits import everyday
from ..core.running.test_executors import CountingPool


@pytest.mark.parametrize(
    ("state", "methods"),
    [
        (ref.haar(3), ("statevector",)),
        (sre.MPS(chains.random_chain(30, 2)), ("matrix_product_state",)),
        (sre.GaussianState(fermions.random_state(6, 0)), ("gaussian",)),
        (sre.QuditState([1, 0, 0], 3), ("statevector",)),
        (QuantumCircuit(3), ()),
        (
            everyday.ansatz(24, 2, "pairwise").tensor(everyday.xxz(4, 2)),
            ("statevector", "matrix_product_state"),
        ),
    ],
)
def test_methods(state, methods):
    said = sre.explain(state)
    assert said.methods == methods
    assert said.seconds > 0


def test_nothing_is_measured_and_the_forecast_grows_as_the_work():
    with CountingPool() as pool:
        small, large = (sre.explain(ref.haar(n), executor=pool) for n in (17, 20))
    assert not pool.futures
    assert large.seconds == pytest.approx(64 * small.seconds, rel=0.5)
    assert 16 * 2**20 < large.memory < 10 * 16 * 2**20
    assert sre.explain(ref.haar(20), target_error=0.1).seconds < large.seconds / 10


def test_it_prints_a_table():
    lines = repr(sre.explain(np.kron(ref.haar(2), ref.haar(1)))).splitlines()
    assert lines[:2] == ["method:  statevector", "factors: 1 x 3 qubits, summed exactly"]
    assert lines[2].endswith(" ms") and lines[3].endswith(" kB")


@pytest.mark.parametrize(
    ("state", "options"),
    [
        ([1, 1], {}),
        (ref.haar(14), {"max_qubits": 10}),
        (sre.MPS(chains.random_chain(40, 11)), {}),
        (everyday.xxz(6, 3), {"method": "gaussian"}),
    ],
)
def test_it_raises_the_refusal_of_the_call(state, options):
    with pytest.raises(sre.SREError) as explained:
        sre.explain(state, **options)
    with pytest.raises(sre.SREError) as called:
        sre.stabilizer_renyi_entropy(state, **options)
    assert explained.value.cause == called.value.cause
