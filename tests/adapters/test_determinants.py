"""CI vectors, against the vector that their strings spell out."""

import numpy as np
import pytest

import sre_plugins as sre
from sre_plugins import tensorcircuit as st

from .. import reference as ref
from ..conftest import run_python

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
UPS, DOWNS = np.array([3, 5, 6, 9]), np.array([1, 2, 4, 8])
AMPLITUDES = ref.haar(4, real=True).reshape(4, 4)


def spelt_out(orbitals):
    strings = (f"{down << orbitals | up:0{2 * orbitals}b}" for up in UPS for down in DOWNS)
    return sre.SparseState(dict(zip(strings, AMPLITUDES.ravel(), strict=True)))


def test_pyscfs_selected_vector_carries_its_strings():
    selected = pytest.importorskip("pyscf.fci.selected_ci")
    vector = AMPLITUDES.view(selected.SCIvector)
    vector._strs = UPS, DOWNS
    expected = sre.to_numpy(spelt_out(4))
    for given in vector, vector.reshape(-1):
        np.testing.assert_array_equal(sre.to_numpy(given), expected)
        assert st.stabilizer_renyi_entropy(given) == pytest.approx(ref.entropy(expected))
    for call in (
        lambda: sre.stabilizer_renyi_entropy(vector[:2, :2]),
        lambda: sre.stabilizer_renyi_entropy(vector, batch=True),
        lambda: sre.from_big_endian(vector),
    ):
        with pytest.raises(sre.SREError, match="sector"):
            call()


def test_the_advice_for_a_full_vector_works():
    ffsim, fci = pytest.importorskip("ffsim"), pytest.importorskip("pyscf.fci")
    vector = AMPLITUDES.view(fci.direct_spin1.FCIvector)
    with pytest.raises(sre.SREError, match=r"ffsim\.StateVector\(np.ravel"):
        sre.stabilizer_renyi_entropy(vector)
    expected, strings = np.zeros(256), fci.cistring.make_strings(range(4), 3)
    expected[strings[:, None] | DOWNS << 4] = AMPLITUDES
    np.testing.assert_array_equal(
        sre.to_numpy(ffsim.StateVector(np.ravel(vector), 4, (3, 1))), expected
    )


@pytest.mark.parametrize("orbitals", [5, 30])
def test_sample_based_diagonalisation(orbitals):
    fermion = pytest.importorskip("qiskit_addon_sqd.fermion")
    state = fermion.SCIState(AMPLITUDES, UPS, DOWNS, orbitals, (2, 1))
    for qubits in None, [0, 1, orbitals + 1]:
        expected = sre.stabilizer_renyi_entropy(spelt_out(orbitals), qubits=qubits)
        for given in state, fermion.SCIResult(0.0, state, (UPS, DOWNS)):
            assert sre.stabilizer_renyi_entropy(given, qubits=qubits) == pytest.approx(expected)


def test_ffsim_at_any_width_and_without_qiskit():
    pytest.importorskip("ffsim")
    output = run_python("""
        import sys
        sys.modules["qiskit"] = None
        import ffsim
        print(sre.stabilizer_renyi_entropy(ffsim.StateVector(np.full(50, 50**-0.5), 50, 1)))
    """)
    assert float(output) == pytest.approx(ref.w_magic(50))
