import fractions
import pathlib

import numpy as np
import pytest
import scipy.sparse

import sre_plugins as sre

from .. import reference as ref
from ..conftest import run_python

PSI = ref.haar(3)
MAGIC = ref.entropy(PSI)


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


FORMS = {
    "list": PSI.tolist(),
    "tuple": tuple(PSI),
    "column": PSI[:, None],
    "row": PSI[None],
    "strided": np.repeat(PSI, 3)[::3],
    "reversed": PSI[::-1].copy()[::-1],
    "read-only": read_only(PSI),
    "other byte order": PSI.astype(PSI.dtype.newbyteorder()),
    "long double": PSI.astype(np.clongdouble),
    "objects": PSI.astype(object),
    "masked, nothing hidden": np.ma.array(PSI),
    "sparse column": scipy.sparse.csc_matrix(PSI[:, None]),
    "sparse row": scipy.sparse.csr_array(PSI[None]),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_a_vector(form):
    assert sre.stabilizer_renyi_entropy(FORMS[form]) == pytest.approx(MAGIC, abs=1e-12)
    vector = sre.to_numpy(FORMS[form])
    assert type(vector) is np.ndarray and vector.dtype.isnative
    np.testing.assert_array_equal(vector, PSI)


def test_memory_mapped(tmp_path):
    np.save(tmp_path / "psi.npy", PSI)
    assert sre.stabilizer_renyi_entropy(
        np.load(tmp_path / "psi.npy", mmap_mode="r")
    ) == pytest.approx(MAGIC)


@pytest.mark.parametrize("dtype", [np.int8, np.uint64, bool, np.float16, np.float32, np.complex64])
def test_dtypes(dtype):
    got = sre.stabilizer_renyi_entropy(np.array([0, 1, 1, 0, 1, 0, 0, 0], dtype), validate=False)
    assert got == pytest.approx(ref.w_magic(3), abs=1e-12)


def test_fractions():
    got = sre.stabilizer_renyi_entropy([fractions.Fraction(3, 5), fractions.Fraction(4, 5)])
    assert got == pytest.approx(ref.entropy(np.array([0.6, 0.8])))


def test_jax_arrays():
    jax = pytest.importorskip("jax")
    assert sre.stabilizer_renyi_entropy(jax.numpy.asarray(PSI)) == pytest.approx(MAGIC, abs=1e-6)
    with pytest.raises(sre.SREError, match=r"sre_plugins\.tensorcircuit"):
        jax.jit(sre.stabilizer_renyi_entropy)(PSI)


@pytest.mark.filterwarnings("ignore:The state needs a gradient")
def test_torch_tensors():
    torch = pytest.importorskip("torch")
    tensor = torch.tensor(PSI)
    for form in (tensor, tensor.clone().requires_grad_(), tensor.conj(), tensor.to_sparse()):
        assert sre.stabilizer_renyi_entropy(form) == pytest.approx(MAGIC)
    np.testing.assert_array_equal(sre.to_numpy(tensor.conj()), PSI.conj())


def test_the_callers_array_is_left_alone():
    psi = 3 * PSI
    sre.stabilizer_renyi_entropy(psi, validate=False)
    sre.to_numpy(psi)[:] = 0
    np.testing.assert_array_equal(psi, 3 * PSI)


@pytest.mark.parametrize("scale", [1e-310, 1e-200, 7, 1e300])
def test_rescaling(scale):
    assert sre.stabilizer_renyi_entropy(scale * PSI, validate=False) == pytest.approx(MAGIC)


def test_the_allowed_norm_follows_the_dtype():
    drifted = PSI * (1 + 1e-5)
    narrow = drifted.astype(np.complex64)
    assert sre.stabilizer_renyi_entropy(narrow) == pytest.approx(MAGIC, abs=1e-6)
    assert sre.stabilizer_renyi_entropy(narrow.astype(complex)) == sre.stabilizer_renyi_entropy(
        narrow
    )
    assert sre.stabilizer_renyi_entropy(PSI * (1 + 1e-9)) == pytest.approx(MAGIC, abs=1e-12)
    with pytest.raises(sre.SREError, match=r"norm is 1\.00001,"):
        sre.stabilizer_renyi_entropy(drifted)


@pytest.mark.parametrize(
    ("state", "message"),
    [
        (np.ones(6), "dimension 6.*power of two"),
        ([], "dimension 0"),
        ([1], "dimension 1"),
        ([np.nan, 1], "NaN"),
        ([1, complex(0, np.nan)], "NaN"),
        ([1, -np.inf], "infinity"),
        ([0, 0], "all zeros"),
        ([3, 4], "norm is 5,.*validate=False"),
        (np.ones((3, 4)), "batch"),
        (np.ones((2, 2, 2)), "flatten"),
        (np.array([ref.haar(2, k) for k in range(4)]), "not Hermitian.*batch"),
        (np.eye(2), "trace is 2,"),
        (np.diag([1, -1]), "trace 0"),
        ([[0.5, 0.6], [0.6, 0.5]], "negative eigenvalue"),
        (np.kron(np.eye(2) / 2, [[0.5, 0.6], [0.6, 0.5]]), "negative eigenvalue"),
        (np.ma.array([1.0, 0.0], mask=[0, 1]), "masked"),
        ("01", "is a label"),
        (["1", "0"], "Cannot read"),
        (None, "Cannot read"),
        ({"0": 1}, "Cannot read"),
        ([[1, 0], [1]], "Cannot read"),
    ],
)
def test_bad_states(state, message):
    with pytest.raises(sre.SREError, match=message):
        sre.stabilizer_renyi_entropy(state)


@pytest.mark.parametrize(
    ("option", "values"),
    [
        ("alpha", [-1, np.nan, np.inf, 2j, "2", None, True, [], [2, -1], [[2, 3]]]),
        ("base", [1, 0, -2, 0.5, np.inf, "e", None]),
        ("threads", [0, -1, 1.5, "2", True]),
        ("max_qubits", [0, 2.5, None, 2]),
        ("precision", ["half", np.float32]),
        ("progress", ["yes"]),
        ("validate", ["no", None]),
        ("executor", ["dask", 4]),
        ("checkpoint", [True, 3, ""]),
    ],
)
def test_bad_options(option, values):
    for value in values:
        with pytest.raises(sre.SREError, match=option):
            sre.stabilizer_renyi_entropy(PSI, **{option: value})


@pytest.mark.parametrize("size", [-1, 2.5, "3"])
def test_bad_haar_sizes(size):
    with pytest.raises(ValueError, match="num_qubits"):
        sre.haar_value(size)


def test_no_framework_is_imported_and_a_missing_one_names_its_extra():
    output = run_python("""
        import importlib, sys
        sre.stabilizer_renyi_entropy([1, 0])
        assert not {"qiskit", "tensorcircuit", "matplotlib", "distributed"} & set(sys.modules)
        sys.modules.update(qiskit=None, tensorcircuit=None, matplotlib=None)
        for attempt in (
            lambda: importlib.import_module("sre_plugins.qiskit"),
            lambda: importlib.import_module("sre_plugins.tensorcircuit"),
            sre.MagicTrace([0]).plot,
        ):
            try:
                attempt()
            except ImportError as error:
                print(error)
    """)
    for line, extra in zip(output.splitlines(), ["qiskit", "tensorcircuit", "plot"], strict=True):
        assert f'".[{extra}]"' in line


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("state.npy", r"numpy\.load\(path\)"),
        (pathlib.Path("a/circuit.qpy"), r"qpy\.load"),
        ("results", "Load it first"),
        ("OPENQASM 2.0; qreg q[1];", "loads"),
        ("01+", "from_label"),
    ],
)
def test_a_path_is_refused_with_a_way_to_load_it(text, advice):
    from sre_plugins import qiskit, tensorcircuit

    for call in (
        sre.stabilizer_renyi_entropy,
        lambda state: sre.magic_witness(state, batch=True),
        sre.magic_density,
        qiskit.monitor,
        tensorcircuit.stabilizer_renyi_entropy,
        tensorcircuit.monitor,
    ):
        with pytest.raises(sre.SREError, match=advice):
            call(text)
