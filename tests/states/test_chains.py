import numpy as np
import pytest

import sre_plugins as sre
from sre_plugins.core.mps.compression import compressed
from sre_plugins.core.rounding import DOUBLE

from .. import chains
from .. import reference as ref

GOOD = chains.random_chain(4, 2)


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.complex64, np.complex128])
def test_every_function_takes_a_short_chain(dtype):
    tensors = [t.astype(dtype) for t in chains.random_chain(6, 5, real=np.dtype(dtype).kind == "f")]
    state, psi, before = sre.MPS(tensors), chains.vector_of(tensors), [t.copy() for t in tensors]
    np.testing.assert_allclose(ref.unit(sre.to_numpy(state)), psi, atol=1e-6)
    assert sre.stabilizer_renyi_entropy(state, 0.7) == pytest.approx(
        ref.entropy(psi, 0.7), abs=1e-5
    )
    assert sre.estimate_stabilizer_renyi_entropy(state).value == pytest.approx(ref.entropy(psi))
    assert sre.stabilizer_nullity(state) == 6
    np.testing.assert_allclose(sre.pauli_spectrum(state), ref.spectrum(psi), atol=1e-6)
    assert all(map(np.array_equal, tensors, before))


@pytest.mark.parametrize(
    "kept", [[7], [17, 0, 9], [3, 4, 5, 6], [15, 1, 2, 8, 12, 16, 5, 10, 11, 0]]
)
def test_subsystems_anywhere_at_any_bond(kept):
    tensors = chains.random_chain(18, 20)
    state, psi = sre.MPS(tensors), chains.vector_of(tensors)
    for function in (sre.pauli_spectrum, sre.magic_witness, sre.stabilizer_renyi_entropy):
        np.testing.assert_allclose(
            function(state, qubits=kept), function(psi, qubits=kept), atol=1e-11
        )


def test_a_long_subsystem_of_a_cat_is_a_mixture_of_its_branches():
    state = sre.MPS(
        chains.cat(
            [[chains.ZERO] * 100, [chains.ONE] * 30 + [ref.T_STATE] * 40 + [chains.ONE] * 30]
        )
    )
    # Strings of I and Z see the first branch, those of I, X and Y the second, and I both.
    fourth, second = 1 + (2**40 - 1 + 1.5**40 - 1) / 16, 1 + 2 * (2**40 - 1) / 4
    expected = np.log2(second / fourth)
    assert sre.stabilizer_renyi_entropy(state, qubits=range(30, 70)) == pytest.approx(expected)
    witness = expected + 2 * np.log2(second / 2**40)
    assert sre.magic_witness(state, qubits=range(30, 70)) == pytest.approx(witness)


def test_padding_is_compressed_away_and_products_are_split():
    tensors = chains.random_chain(8, 10) * 10
    padded = [
        np.pad(t, [(0, 5 * (k > 0)), (0, 0), (0, 5 * (k < 79))]) for k, t in enumerate(tensors)
    ]
    state, one = sre.MPS(chains.in_random_gauge(padded)), chains.vector_of(tensors[:8])
    assert sre.stabilizer_renyi_entropy(state, 3) == pytest.approx(10 * ref.entropy(one, 3))
    assert sre.stabilizer_nullity(state) == 80


def test_real_tensors_stay_real():
    tensors = [tensor.astype(complex) for tensor in chains.random_chain(9, 3, real=True)]
    chain = compressed(tensors, DOUBLE).mirrored()
    assert {tensor.dtype for tensor in chain.tensors} == {np.dtype(float)}


def test_a_checkpoint_holds_the_dense_pieces(tmp_path):
    state = sre.MPS(chains.random_chain(6, 8) + chains.w_chain(50))
    expected = pytest.approx(sre.stabilizer_renyi_entropy(state), abs=1e-13)
    for _ in range(2):
        assert sre.stabilizer_renyi_entropy(state, checkpoint=tmp_path / "run.json") == expected


@pytest.mark.parametrize(("bond", "alpha"), [(11, 2), (2, 3)])
def test_what_is_not_exact_points_to_the_estimator(bond, alpha):
    with pytest.raises(sre.SREError, match=f"bond here is {bond}.*estimate_stabilizer"):
        sre.stabilizer_renyi_entropy(sre.MPS(chains.random_chain(60, bond)), alpha)


@pytest.mark.parametrize(
    ("tensors", "message"),
    [
        ([], "no tensors"),
        (3, "list of tensors"),
        ([GOOD[0], np.ones((3, 2, 1))], "between sites 0 and 1.*2 and 3"),
        ([np.ones((1, 3, 1))], "qudits"),
        ([np.ones((2, 2)), np.ones((2, 2))], r"\(left, 2, right\)"),
        (GOOD[1:3], "periodic or infinite"),
        ([*GOOD[:3], np.nan * GOOD[3]], "site 3 contains NaN"),
        ([*GOOD[:3], 0 * GOOD[3]], "all zeros"),
    ],
)
def test_bad_chains(tensors, message):
    with pytest.raises(sre.SREError, match=message):
        sre.stabilizer_renyi_entropy(sre.MPS(tensors))


@pytest.mark.parametrize(
    ("dtype", "weight", "length", "rounding"),
    [(np.complex64, 1e-10, 300, 1e-3), (np.complex128, 1e-25, 700, 0.05)],
)
def test_compression_keeps_a_faint_branch_that_decides_the_value(dtype, weight, length, rounding):
    tensors = [t.astype(dtype) for t in chains.light_cat(chains.ZERO, chains.FACE, weight, length)]
    # The branch's 2^N stabilizers, each of the value `weight`, outweigh all other strings.
    value = sre.stabilizer_renyi_entropy(sre.MPS(tensors))
    assert value == pytest.approx(-4 * np.log2(weight), abs=rounding)


def test_compression_still_drops_the_rounding_of_a_long_chain():
    tensors = chains.random_chain(200, 2)
    padded = [
        np.pad(t, [(0, 9 * (k > 0)), (0, 0), (0, 9 * (k < 199))]) for k, t in enumerate(tensors)
    ]
    rounded = [t.astype(np.complex64) for t in chains.in_random_gauge(padded)]
    assert sre.stabilizer_renyi_entropy(sre.MPS(rounded)) == pytest.approx(
        sre.stabilizer_renyi_entropy(sre.MPS(tensors)), abs=1e-3
    )
