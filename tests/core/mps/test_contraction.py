import numpy as np
import pytest
import scipy.sparse.linalg
from hypothesis import given
from hypothesis import strategies as st
from qiskit.quantum_info import SparsePauliOp

import sre_plugins as sre
from sre_plugins.core.mps import contraction
from sre_plugins.core.mps.compression import compressed
from sre_plugins.core.rounding import DOUBLE

from ... import chains
from ... import reference as ref


def magic(tensors, **options):
    return sre.stabilizer_renyi_entropy(sre.MPS(tensors), **options)


@given(st.integers(2, 8), st.integers(1, 4), st.integers(0, 99), st.booleans(), st.data())
def test_against_the_definition(length, bond, seed, real, data):
    tensors = chains.random_chain(length, bond, seed, real)
    kept = data.draw(st.sets(st.integers(0, length - 1), min_size=1, max_size=4) | st.none())
    psi, kept = chains.vector_of(tensors), kept and tuple(sorted(kept))
    expected = ref.entropy(ref.partial_trace(psi, kept) if kept else psi)
    chain = compressed(tensors, DOUBLE)._replace(kept=kept)
    for each in (chain, chain.mirrored()):
        value = contraction.second_entropy(each, None, lambda _: None)
        assert value / np.log(2) == pytest.approx(expected, abs=1e-11)


def test_bond_eight_has_the_same_bits_on_any_threads():
    tensors = chains.random_chain(8, 8)
    values = {magic(tensors, max_qubits=1, threads=threads) for threads in (1, 2)}
    assert list(values) == [pytest.approx(ref.entropy(chains.vector_of(tensors)), abs=1e-11)]


def test_long_chains_in_any_gauge():
    assert magic(chains.in_random_gauge(chains.w_chain(1000))) == pytest.approx(
        ref.w_magic(1000), abs=1e-9
    )
    product = [1e150 * ref.T_STATE.reshape(1, 2, 1)] * 3000  # 2^N and the norm both overflow
    assert magic(product) == pytest.approx(3000 * ref.T_MAGIC, abs=1e-9)
    assert magic(chains.with_cliffords(product[:100], 2)) == pytest.approx(
        100 * ref.T_MAGIC, abs=1e-9
    )


@pytest.mark.parametrize(("length", "split"), [(100, 30), (600, 300)])
def test_a_branch_that_falls_far_behind_and_wins_late(length, split):
    branches = chains.late_winner(length, split)
    tensors = chains.in_random_gauge(chains.with_cliffords(chains.cat(branches), 1))
    assert magic(tensors) == pytest.approx(chains.cat_magic(branches), abs=1e-9)


def test_a_cat_beyond_double_precision_is_right_or_refused():
    branches = chains.late_winner(2000, 900)
    try:
        value = magic(chains.in_random_gauge(chains.cat(branches)))
    except sre.SREError as error:
        assert "two ends" in str(error)
    else:
        assert value == pytest.approx(chains.cat_magic(branches), abs=1e-9)


def test_the_closed_forms_that_the_tests_rely_on():
    branches = chains.late_winner(6, 2)
    cat, w = chains.vector_of(chains.cat(branches)), chains.vector_of(chains.w_chain(6))
    for alpha in (2, 3, 4):
        assert chains.cat_magic(branches, alpha=alpha) == pytest.approx(ref.entropy(cat, alpha))
        assert ref.w_magic(6, alpha) == pytest.approx(ref.entropy(w, alpha))
    light = chains.ZERO, chains.FACE, 0.1, 5
    crossed = chains.cross_cat(5, 2)
    for alpha in (1, 1.5, 3):
        assert chains.light_cat_magic(*light, alpha) == pytest.approx(
            ref.entropy(chains.vector_of(chains.light_cat(*light)), alpha)
        )
    assert chains.cross_cat_magic(crossed, 1.5) == pytest.approx(
        sre.stabilizer_renyi_entropy(chains.vector_of(chains.cat(crossed)), 1.5), abs=0.01
    )
    terms = [("ZZ", [k, k + 1], -1) for k in range(7)] + [("X", [k], -1) for k in range(8)]
    _, ground = scipy.sparse.linalg.eigsh(
        SparsePauliOp.from_sparse_list(terms, 8).to_matrix(True), 1, which="SA"
    )
    assert chains.critical_ising_magic(8) == pytest.approx(ref.entropy(ground[:, 0]))
