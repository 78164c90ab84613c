"""The SRE in each backend's own operations, and the derivatives that rest on it."""

import warnings

import numpy as np
import pytest
import tensorcircuit as tc

import sre_plugins as sre
from sre_plugins import tensorcircuit as st
from sre_plugins.tensorcircuit import _rows

from .. import reference as ref
from ..conftest import run_python
from .conftest import ANGLES, ansatz, backends

ORDERS = [0, 0.5, 1, 1.01, 1.5, 2, 3]
BATCH = np.array([ref.haar(3, seed) for seed in range(4)])
differentiable = backends("jax", "pytorch", "tensorflow")


def on_backend(state, alpha=2, **options):
    return st.stabilizer_renyi_entropy(state, alpha, engine="backend", **options)


@pytest.fixture
def small_chunks(monkeypatch):
    monkeypatch.setattr(_rows, "_VALUES_ON_A_CPU", 8)
    monkeypatch.setattr(_rows, "_MOST_BITS_A_PRODUCT", 2)


@backends()
@pytest.mark.parametrize(("dtype", "tolerance"), [(np.complex128, 1e-11), (np.complex64, 2e-5)])
def test_values_against_the_definition(K, dtype, tolerance, small_chunks):
    for state in ref.haar(1), 3 * ref.haar(4), ref.w_state(3), ref.mixed(3):
        tensor = K.convert_to_tensor(state.astype(dtype))
        state = state / np.linalg.norm(state) if state.ndim == 1 else state
        expected = [ref.entropy(state, alpha) for alpha in ORDERS]
        np.testing.assert_allclose(K.numpy(on_backend(tensor, ORDERS)), expected, atol=tolerance)
        assert float(on_backend(tensor, base=4)) == pytest.approx(expected[-2] / 2, abs=tolerance)
        if len(state) > 2:
            part = ref.partial_trace(state, [ref.width(state) - 1, ref.width(state) - 3])
            found = on_backend(tensor, qubits=[0, 2], witness=True)
            witness = ref.entropy(part) + 2 * np.log2(np.trace(part @ part).real)
            assert float(found) == pytest.approx(witness, abs=tolerance)


@backends()
def test_batches_circuits_and_the_callback(K):
    batch, expected = K.convert_to_tensor(BATCH), [ref.entropy(psi) for psi in BATCH]
    assert K.numpy(on_backend(batch, batch=True)) == pytest.approx(expected)
    assert K.numpy(on_backend(list(batch), [2, 1], batch=True))[:, 0] == pytest.approx(expected)
    single = on_backend(batch, batch=True, precision="single")
    assert K.numpy(single) == pytest.approx(expected, abs=1e-5)
    assert float(on_backend(ansatz(ANGLES))) == pytest.approx(
        sre.stabilizer_renyi_entropy(ansatz(ANGLES))
    )
    callback = st.SRECallback(engine="backend")
    run = K.jit(lambda psi: callback(psi))
    run(batch[0]), run(batch[1])
    assert list(callback.trace) == pytest.approx(expected[:2])
    if K.name != "tensorflow":
        callback.reset()
        K.vmap(callback if K.name == "numpy" else K.grad(callback))(batch)
        assert list(callback.trace) == pytest.approx(expected)


@backends()
def test_a_stabilizer_state_gives_no_negative_entropy_and_no_positive_witness(K):
    for seed in range(4):
        psi = K.convert_to_tensor(ref.random_clifford(ref.basis_state(4), seed))
        assert 0 <= K.numpy(on_backend(psi, ORDERS)).min() < 1e-12
        assert -1e-12 < float(on_backend(psi, witness=True)) <= 0


@backends()
def test_what_is_no_state(K):
    for state, options, cause in [
        (np.zeros(4, complex), {}, "all zeros"),
        (BATCH[:, :4], {}, "not Hermitian"),
        (np.diag([2.0 + 0j, -1]), {}, "negative eigenvalue"),
        (2 * BATCH[0], {"validate": True}, "norm is 2"),
    ]:
        with pytest.raises(sre.SREError, match=cause):
            on_backend(K.convert_to_tensor(state), **options)
        if K.name in ("jax", "tensorflow"):
            compiled = K.jit(lambda tensor, options=options: on_backend(tensor, **options))
            assert np.isnan(float(compiled(K.convert_to_tensor(state))))


def test_options_that_contradict_the_engine():
    with pytest.raises(sre.SREError, match="engine must be"):
        st.stabilizer_renyi_entropy([1, 0], engine="gpu")
    with pytest.raises(sre.SREError, match="cannot follow target_error"):
        st.SRECallback(engine="backend", target_error=0.1)
    with pytest.raises(sre.SREError, match="not qudits"):
        on_backend(tc.QuditCircuit(2, dim=3))
    wide = tc.Circuit(60)
    wide.h(0), wide.t(0)
    assert on_backend(wide) == pytest.approx(ref.T_MAGIC, abs=1e-6)


def of_reals(K, shape, **options):
    """The SRE as a function of real numbers, through a vector or a density matrix."""

    def magic(x):
        z = K.reshape(K.cast(x[0::2], "complex128") + 1j * K.cast(x[1::2], "complex128"), shape)
        state = z @ K.adjoint(z) if len(shape) == 2 else z
        return K.sum(st.stabilizer_renyi_entropy(state, **options))

    return magic


def along(K, function, direction):
    return lambda x: K.sum(K.grad(function)(x) * direction)


@pytest.mark.slow
@differentiable
@pytest.mark.parametrize("engine", ["automatic", "backend"])
@pytest.mark.parametrize(
    ("shape", "options"),
    [
        ([8], {}),
        ([8], {"alpha": [1, 2.5], "qubits": [2, 0]}),
        ([4, 2], {"alpha": [3, 2]}),
        ([8, 2], {"witness": True, "qubits": [1, 2]}),
    ],
)
def test_derivatives_against_finite_differences(K, engine, shape, options, small_chunks):
    x, direction = map(
        K.convert_to_tensor, np.random.default_rng(0).normal(size=(2, 2 * np.prod(shape)))
    )
    function = of_reals(K, shape, engine=engine, **options)
    for _ in range(2 if options or K.name == "jax" else 3):
        difference = float(function(x + 1e-5 * direction) - function(x - 1e-5 * direction)) / 2e-5
        function = along(K, function, direction)
        assert float(function(x)) == pytest.approx(difference, rel=1e-6)


@pytest.mark.slow
@backends("jax", "pytorch")
@pytest.mark.parametrize("engine", ["automatic", "backend"])
def test_the_hessian_is_that_of_the_built_in(K, engine, small_chunks):
    library = pytest.importorskip("jax" if K.name == "jax" else "torch.func")
    x = K.convert_to_tensor(np.random.default_rng(0).normal(size=16))
    theirs = library.hessian(lambda x: tc.quantum.stabilizer_renyi_entropy(x[0::2] + 1j * x[1::2]))
    ours = library.hessian(of_reals(K, [8], engine=engine))
    np.testing.assert_allclose(K.numpy(ours(x)), K.numpy(theirs(x)), atol=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["automatic", "backend"])
def test_torchs_own_checks_of_double_backward(engine, small_chunks):
    torch = pytest.importorskip("torch")
    psi = torch.tensor(BATCH[:2], requires_grad=True)

    def magic(states):
        return st.stabilizer_renyi_entropy(states, batch=True, engine=engine)

    assert torch.autograd.gradcheck(magic, psi, check_forward_ad=True, fast_mode=True)
    assert torch.autograd.gradgradcheck(magic, psi, check_fwd_over_rev=True, fast_mode=True)


@differentiable
@pytest.mark.parametrize("engine", ["automatic", "backend"])
def test_the_shannon_gradient_where_values_vanish(K, engine):
    def magic(angle):
        c = tc.Circuit(2)
        c.ry(0, theta=angle)
        c.cnot(0, 1)
        return st.stabilizer_renyi_entropy(c, 1, engine=engine)

    slope = -np.sin(0.6) * np.log2(np.tan(0.3))  # of half the binary entropy of sin^2
    for angle, expected in (0.3, slope), (0.0, 0), (np.pi / 2, 0):
        found = K.grad(magic)(K.convert_to_tensor(np.float64(angle)))
        assert float(found) == pytest.approx(expected, abs=1e-10)


@backends("jax")
def test_jax_exports_it_with_no_callback_and_full_precision(K):
    import jax

    function = jax.jit(jax.value_and_grad(on_backend))
    psi = ref.haar(10).astype(np.complex64)
    exported = jax.export.export(function, platforms=["cpu", "cuda"])(psi)
    text = exported.mlir_module()
    assert "custom_call" not in text
    assert text.count("stablehlo.dot_general") == text.count("precision = [HIGHEST, HIGHEST]") > 0
    assert float(exported.call(psi)[0]) == pytest.approx(
        sre.stabilizer_renyi_entropy(psi), abs=1e-4
    )
    shape = jax.ShapeDtypeStruct(jax.export.symbolic_shape("members, 8"), BATCH.dtype)
    any_batch = jax.export.export(jax.jit(lambda states: on_backend(states, batch=True)))(shape)
    assert np.asarray(any_batch.call(BATCH)) == pytest.approx([ref.entropy(each) for each in BATCH])


@pytest.mark.slow
def test_a_sharded_batch_stays_on_its_devices():
    run_python(
        """
        import jax
        from jax.sharding import Mesh, NamedSharding, PartitionSpec
        from sre_plugins import tensorcircuit as st

        sharding = NamedSharding(Mesh(jax.devices(), ["batch"]), PartitionSpec("batch"))
        states = np.array([ref.haar(9, seed) for seed in range(8)], np.complex64)
        placed = jax.device_put(states, sharding)
        magic = jax.jit(lambda x: st.stabilizer_renyi_entropy(x, batch=True, engine="backend"))
        values = magic(placed)
        assert [len(shard.data) for shard in values.addressable_shards] == [2] * 4
        assert "all-gather" not in magic.lower(placed).compile().as_text()
        assert np.allclose(values, sre.stabilizer_renyi_entropy(states, batch=True), atol=1e-4)
        """,
        XLA_FLAGS="--xla_force_host_platform_device_count=4",
    )


@pytest.mark.slow
@backends("tensorflow")
def test_tensorflow_compiles_it_with_xla(K):
    import tensorflow as tf

    psi = K.convert_to_tensor(ref.haar(10))
    value, gradient = tf.function(K.value_and_grad(on_backend), jit_compile=True)(psi)
    expected, slopes = K.value_and_grad(st.stabilizer_renyi_entropy)(psi)
    assert float(value) == pytest.approx(float(expected))
    np.testing.assert_allclose(gradient, slopes, atol=1e-10)
    known = tf.function(lambda: on_backend(tc.StabilizerCircuit(2)), jit_compile=True)
    assert float(known()) == 0


def test_torch_keeps_its_device_and_its_precision():
    torch = pytest.importorskip("torch")
    elsewhere = torch.ones(3, 8, dtype=torch.complex64, device="meta", requires_grad=True)
    values = st.stabilizer_renyi_entropy(elsewhere, batch=True)  # it has no values to copy
    assert (values.device.type, values.shape) == ("meta", (3,))
    psi = ref.haar(8).astype(np.complex64)
    with torch.autocast("cpu", torch.bfloat16):
        value = on_backend(torch.tensor(psi))
    assert float(value) == pytest.approx(sre.stabilizer_renyi_entropy(psi), abs=1e-5)


T_PAIR = np.exp(0.3j) * ref.tensor(ref.T_STATE, ref.T_STATE)
AS_SAVED = {
    "six digits": T_PAIR.round(6),
    "eight digits": T_PAIR.round(8),
    "through float32": T_PAIR.astype("F").astype("D"),
    "a rounded matrix": ref.density(T_PAIR).round(7),
    "tomography": np.array([[1, 0.72 - 0.72j], [0.72 + 0.72j, 1]]) / 2,
    "far from positive": np.diag([1.5, -0.5]),
    "a reshaped vector": np.eye(2) / 2**0.5,
    "not normalised": 2 * T_PAIR,
}


@backends()
@pytest.mark.parametrize("name", AS_SAVED)
def test_both_engines_agree_on_values_warnings_and_refusals(K, name):
    def outcome(engine, state, **options):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            try:
                found = st.stabilizer_renyi_entropy(state, [0, 2], engine=engine, **options)
            except sre.SREError as error:
                return str(error)
        return np.round(K.numpy(found), 5).tolist(), {
            str(each.message) for each in caught if each.category is UserWarning
        }

    state = AS_SAVED[name]
    exact = np.eye(len(state))[0] if state.ndim == 1 else np.eye(len(state)) / len(state)
    for tensor, options in [
        (state, {}),
        (state, {"validate": True}),
        ([exact, state], {"batch": True}),
    ]:
        tensor = K.convert_to_tensor(np.array(tensor, complex))
        assert outcome("backend", tensor, **options) == outcome("kernel", tensor, **options)


@pytest.mark.parametrize("device", ["mps", "xpu"])
def test_autocast_lowers_no_product_on_any_device(device):
    torch = pytest.importorskip("torch")
    from torch._subclasses.fake_tensor import FakeTensorMode

    from sre_plugins.tensorcircuit._torch_rows import TORCH

    with FakeTensorMode():
        walsh, rows = torch.empty(16, 16, device=device), torch.empty(1, 4, 2, 16, device=device)
        torch.set_autocast_enabled(device, True)
        try:
            assert TORCH.einsum("ik,msji->mskj", walsh, rows).dtype == torch.float32
            assert torch.is_autocast_enabled(device)
        finally:
            torch.set_autocast_enabled(device, False)


@backends("jax")
@pytest.mark.parametrize("engine", ["kernel", "backend"])
@pytest.mark.parametrize("state", [ref.haar(3), ref.mixed(3)], ids=["vector", "matrix"])
@pytest.mark.parametrize(
    "options", [{"alpha": [1, 2]}, {"qubits": [0, 2], "witness": True}, {}], ids=str
)
def test_jaxs_strict_modes(K, engine, state, options, small_chunks):
    import jax

    def loss(tensor):
        return st.SRECallback(engine=engine, **options)(tensor).sum()

    tensors = K.convert_to_tensor(np.array([state, state], np.complex64))
    with (
        jax.checking_leaks(),
        jax.numpy_dtype_promotion("strict"),
        jax.numpy_rank_promotion("raise"),
    ):
        values, gradients = jax.jit(jax.vmap(jax.value_and_grad(loss)))(tensors)
    assert values[1] == pytest.approx(float(loss(tensors[0])), abs=1e-4)
    assert np.isfinite(gradients).all()
