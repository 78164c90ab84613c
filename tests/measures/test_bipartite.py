import numpy as np
import pytest
import scipy.linalg
import scipy.optimize
import tensorcircuit as tc
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector, random_clifford

import sre_plugins as sre
from sre_plugins.core.mps import schmidt

from .. import chains, fermions
from .. import reference as ref
from ..circuits.strategies import doped, widened


@pytest.mark.parametrize("state", [ref.haar(5), ref.mixed(5)], ids=["pure", "mixed"])
@pytest.mark.parametrize(("a", "b"), [([0], [3]), ([4, 1], [2]), ([3, 0], [1, 4, 2])])
def test_mutual_magic_is_its_definition(state, a, b):
    expected = [
        np.dot(
            [1, -1, -1], [ref.entropy(ref.partial_trace(state, k), alpha) for k in (a + b, a, b)]
        )
        for alpha in (1, 2)
    ]
    assert sre.mutual_magic(state, a, b, [1, 2]) == pytest.approx(expected)
    assert sre.mutual_magic(state, a, b, base=4) == pytest.approx(expected[1] / 2)


def test_both_measures_of_a_wide_circuit():
    circuit = doped(8, 6)
    psi, wide = Statevector(circuit).data, widened(circuit, 60)
    assert sre.mutual_magic(wide, [0, 5, 2], [7, 1, 4, 59]) == pytest.approx(
        sre.mutual_magic(psi, [0, 5, 2], [7, 1, 4])
    )
    for side in ([0, 5, 2, 3], [1, 4, 6, 7, *range(8, 60)]):
        assert sre.nonlocal_magic(wide, side) == pytest.approx(
            sre.nonlocal_magic(psi, [0, 5, 2, 3])
        )
    clifford = QuantumCircuit(60)
    clifford.append(random_clifford(60, 0), range(60))
    assert (
        sre.nonlocal_magic(clifford, range(30))
        == sre.mutual_magic(clifford, range(30), range(30, 60))
        == 0
    )


@pytest.mark.parametrize("side", [range(9), range(5, 12), range(3, 16), [1, 4, 17], range(18)])
def test_both_measures_of_a_chain(side):
    tensors = chains.random_chain(18, 3)
    state, psi = sre.MPS(tensors), chains.vector_of(tensors)
    assert sre.nonlocal_magic(state, side) == pytest.approx(sre.nonlocal_magic(psi, side), abs=1e-7)
    if 0 not in side and len(side) < 11:
        assert sre.mutual_magic(state, [0], side) == pytest.approx(sre.mutual_magic(psi, [0], side))


def test_the_halves_of_a_long_cat():
    amplitudes = np.array([np.cos(0.3), np.sin(0.3)])
    cat = sre.MPS(chains.cat([[chains.ZERO] * 200, [chains.ONE] * 200], amplitudes))
    for side in (range(100), range(50, 150), [*range(50), *range(150, 200)]):
        assert sre.nonlocal_magic(cat, side) == pytest.approx(ref.entropy(amplitudes))
    expected = ref.entropy(amplitudes) - 2 * ref.entropy(np.diag(amplitudes**2))
    assert sre.mutual_magic(cat, range(100), range(100, 200)) == pytest.approx(expected)


@pytest.mark.slow
@pytest.mark.parametrize(("n", "side"), [(2, 1), (3, 1), (4, 2)])
def test_nonlocal_magic_is_what_a_search_over_local_unitaries_finds(n, side):
    psi, rng = ref.haar(n), np.random.default_rng(0)
    matrix, bound = psi.reshape(-1, 2**side), sre.nonlocal_magic(psi, range(side))

    def magic(numbers):
        parts = (
            part.reshape(size, size)
            for part, size in zip(np.split(numbers, [len(matrix) ** 2]), matrix.shape, strict=True)
        )
        left, right = (scipy.linalg.expm(m - m.T + 1j * (m + m.T)) for m in parts)
        return sre.stabilizer_renyi_entropy((left @ matrix @ right).ravel())

    count = len(matrix) ** 2 + 4**side
    least = min(scipy.optimize.minimize(magic, rng.normal(size=count)).fun for _ in range(8))
    assert least == pytest.approx(bound, abs=1e-6)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sre.mutual_magic(ref.haar(3), [0, 1], [1]), r"share the qubits \[1\]"),
        (lambda: sre.mutual_magic(ref.haar(3), [0], [3]), "out of range"),
        (lambda: sre.mutual_magic(ref.haar(3), [0], [1], qubits=[2]), "Leave qubits out"),
        (lambda: sre.nonlocal_magic(ref.mixed(2), [0]), "pure state"),
        (lambda: sre.nonlocal_magic(ref.haar(2), []), "No qubits"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(sre.SREError, match=message):
        call()


def test_all_qubits_on_one_side_are_still_validated():
    leaky = tc.Circuit(2)
    leaky.any(0, unitary=np.diag([0.5, 1.0]))
    leaky.cnot(0, 1)
    thermal = sre.GaussianState(0.9 * fermions.random_state(14))
    for state, size, cause in [
        (sre.QuditState(np.full(9, np.nan), 3), 2, "qudits"),
        (sre.MPS([np.zeros((1, 2, 1))] * 2), 2, "all zeros"),
        (leaky, 2, "norm is"),
        (thermal, 14, "mixed"),
    ]:
        with pytest.raises(sre.SREError, match=cause):
            sre.nonlocal_magic(state, range(size))
    assert sre.nonlocal_magic(sre.GaussianState(fermions.random_state(30)), range(30)) == 0


def test_schmidt_values_that_cannot_matter_are_left_out():
    angles = 0.6 * 0.3 ** np.arange(28)  # as in the middle of a Fermi sea
    pairs = QuantumCircuit(56)
    for k, angle in enumerate(angles):
        pairs.ry(2 * angle, k)
        pairs.cx(k, 28 + k)
    roots = np.sort(ref.tensor(*([np.cos(a), np.sin(a)] for a in angles[:18])))[::-1]
    expected = sre.stabilizer_renyi_entropy(ref.unit(roots[: 2**12]))
    assert sre.nonlocal_magic(pairs, range(28), max_qubits=11) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("side", [[3, 4, 5, 6, 7, 8], [0, 1, 9, 10, 11], [1, 4, 8]])
def test_schmidt_values_of_a_chain_that_is_too_slow_to_compress(side, monkeypatch):
    monkeypatch.setattr(schmidt, "_MOST_OPERATIONS", 0)
    state = sre.MPS(chains.random_chain(12, 2))
    expected = sre.nonlocal_magic(ref.unit(sre.to_numpy(state)), side)
    assert sre.nonlocal_magic(state, side) == pytest.approx(expected, abs=1e-7)
