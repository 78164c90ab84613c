"""jit, vmap, scan, gradients and time evolution, on the real backends."""

import contextlib

import numpy as np
import pytest
import scipy.linalg
import tensorcircuit as tc

import sre_plugins as sre
from sre_plugins import tensorcircuit as st

from .. import reference as ref
from ..statistics import MOST_ERRORS
from .conftest import ANGLES, ansatz, backends

BATCH = np.array([ref.haar(3, seed) for seed in range(4)])
MAGIC = [ref.entropy(psi) for psi in BATCH]
differentiable = backends("jax", "pytorch", "tensorflow")


@backends()
def test_jit_records_on_every_execution(K):
    callback = st.SRECallback()

    @K.jit
    def run(first, second):
        callback(first)  # an unused result must not be optimised away
        callback(first)
        callback(BATCH[3] if K.name == "jax" else K.convert_to_tensor(BATCH[3]))
        return callback(second)

    a, b, c, _ = map(K.convert_to_tensor, BATCH)
    assert [float(run(a, b)), float(run(c, a))] == pytest.approx([MAGIC[1], MAGIC[0]])
    assert list(callback.trace) == pytest.approx([MAGIC[k] for k in (0, 0, 3, 1, 2, 2, 3, 0)])
    callback.reset()
    run(a, b)
    assert (len(callback.trace), callback.trace.num_qubits) == (4, 3)


@backends("numpy", "jax", "pytorch")
def test_vmap_and_scan(K):
    callback, batch = st.SRECallback(), K.convert_to_tensor(BATCH)
    assert K.numpy(K.jit(K.vmap(callback))(batch)) == pytest.approx(MAGIC)
    total = K.scan(
        lambda carry, psi: carry + callback(psi), batch, K.convert_to_tensor(np.zeros(()))
    )
    assert float(total) == pytest.approx(sum(MAGIC))
    assert list(callback.trace) == pytest.approx(MAGIC * 2)
    both = K.vmap(lambda psi: st.stabilizer_renyi_entropy(psi, [2, 1], qubits=[0]))(batch)
    assert K.numpy(both)[:, 1] == pytest.approx(
        [ref.entropy(ref.partial_trace(v, [2]), 1) for v in BATCH]
    )


@differentiable
@pytest.mark.parametrize("alpha", [2, 3, 1.5])
def test_gradients_of_circuits(K, alpha):
    def magic(angles):
        return st.stabilizer_renyi_entropy(ansatz(angles), alpha, base=3)

    value, gradient = K.jit(K.value_and_grad(magic))(K.convert_to_tensor(ANGLES))
    assert float(value) == pytest.approx(float(magic(K.convert_to_tensor(ANGLES))))
    step = 1e-5 * np.random.default_rng(1).normal(size=ANGLES.shape)
    ahead, behind = (float(magic(K.convert_to_tensor(ANGLES + s))) for s in (step, -step))
    assert np.sum(K.numpy(gradient) * step) == pytest.approx((ahead - behind) / 2, rel=1e-6)


@pytest.mark.slow
@differentiable
@pytest.mark.parametrize("psi", [1.7 * BATCH[0], ref.haar(3, real=True)], ids=["complex", "real"])
def test_gradients_of_vectors_match_the_built_in(K, psi):
    tensor = K.convert_to_tensor(psi)
    expected = K.numpy(K.grad(tc.quantum.stabilizer_renyi_entropy)(tensor))
    np.testing.assert_allclose(
        K.numpy(K.grad(st.stabilizer_renyi_entropy)(tensor)), expected, atol=1e-10
    )
    column = K.grad(lambda v: st.stabilizer_renyi_entropy(v, [3, 2])[1])(K.reshape(tensor, [-1, 1]))
    np.testing.assert_allclose(K.numpy(column)[:, 0], expected, atol=1e-10)


@pytest.mark.slow
@backends("jax", "pytorch")
def test_batched_and_forward_gradients_record_once(K):
    callback, batch = st.SRECallback(), K.convert_to_tensor(BATCH)
    expected = np.array(
        [K.numpy(K.grad(tc.quantum.stabilizer_renyi_entropy)(psi)) for psi in batch]
    )
    np.testing.assert_allclose(
        K.numpy(K.jit(K.vmap(K.grad(callback)))(batch)), expected, atol=1e-10
    )
    summed = K.grad(lambda states: K.sum(K.vmap(callback)(states)))(batch)
    np.testing.assert_allclose(K.numpy(summed), expected, atol=1e-10)
    assert list(callback.trace) == pytest.approx(MAGIC * 2)
    ours, theirs = (
        (
            float(K.jvp(function, batch[0], batch[1])[1])
            for function in (st.stabilizer_renyi_entropy, tc.quantum.stabilizer_renyi_entropy)
        )
        if K.name == "jax"
        else (
            float(pytest.importorskip("torch").func.jvp(function, (batch[0],), (batch[1],))[1])
            for function in (st.stabilizer_renyi_entropy, tc.quantum.stabilizer_renyi_entropy)
        )
    )
    assert ours == pytest.approx(theirs)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "library"), [("jax", "jax"), ("pytorch", "torch")])
def test_the_default_precision(name, library):
    pytest.importorskip(library)
    with tc.runtime_backend(name) as K:
        angles = K.convert_to_tensor(ANGLES.astype(np.float32))
        value, ours = K.jit(K.value_and_grad(lambda a: st.stabilizer_renyi_entropy(ansatz(a))))(
            angles
        )
        theirs = K.grad(lambda a: tc.quantum.stabilizer_renyi_entropy(ansatz(a).state()))(angles)
        assert K.numpy(value).dtype == np.float32
        np.testing.assert_allclose(K.numpy(ours), K.numpy(theirs), atol=1e-4)


@differentiable
@pytest.mark.parametrize(
    ("kind", "options"),
    [
        (tc.Circuit, {"alpha": [2, 0.5]}),
        (tc.Circuit, {"target_error": 0.1}),
    ],
)
def test_an_unsupported_gradient_is_an_error(K, kind, options):
    callback = st.SRECallback(**options)
    with pytest.raises(sre.SREError, match="no gradient"):
        K.grad(lambda angles: K.sum(callback(ansatz(angles, kind))))(K.convert_to_tensor(ANGLES))


@pytest.mark.slow
@differentiable
@pytest.mark.parametrize(
    ("kind", "qubits"), [(tc.Circuit, [2, 0]), (tc.DMCircuit, None), (tc.DMCircuit, [0, 1])]
)
def test_gradients_of_noisy_circuits_and_subsystems(K, kind, qubits):
    def magic(angles):
        noise = kind is tc.DMCircuit and (lambda c: c.amplitudedamping(1, gamma=0.2, p=1))
        return st.stabilizer_renyi_entropy(ansatz(angles, kind, noise), qubits=qubits)

    gradient, step = K.grad(magic)(K.convert_to_tensor(ANGLES)), 1e-5 * ANGLES[::-1]
    ahead, behind = (float(magic(K.convert_to_tensor(ANGLES + s))) for s in (step, -step))
    assert np.sum(K.numpy(gradient) * step) == pytest.approx((ahead - behind) / 2, rel=1e-6)


@backends()
def test_the_batch_option(K):
    batch, circuits = (
        K.convert_to_tensor(BATCH),
        [ansatz(K.convert_to_tensor(k * ANGLES)) for k in (1, 2)],
    )
    assert K.numpy(
        K.jit(lambda b: st.stabilizer_renyi_entropy(b, batch=True))(batch)
    ) == pytest.approx(MAGIC)
    for states in (batch, circuits):
        both = st.stabilizer_renyi_entropy(states, [2, 1], qubits=[0, 1], batch=True)
        singly = [
            K.numpy(st.stabilizer_renyi_entropy(each, [2, 1], qubits=[0, 1])) for each in states
        ]
        np.testing.assert_allclose(K.numpy(both), singly, atol=1e-12)
    with pytest.raises(sre.SREError, match=r"Member 1.*all zeros"):
        st.stabilizer_renyi_entropy(K.convert_to_tensor(BATCH * [[1], [0], [1], [1]]), batch=True)


@differentiable
def test_gradients_through_the_batch_option(K):
    def total(angles, batch):
        circuits = [ansatz(angles), ansatz(2 * angles)]
        if batch:
            values = st.stabilizer_renyi_entropy(circuits, [2, 3], batch=True)
        else:
            values = K.stack([st.stabilizer_renyi_entropy(c, [2, 3]) for c in circuits])
        return K.sum(values * K.convert_to_tensor(np.array([[1.0, 2], [3, 4]])))

    ours, singly = (K.numpy(K.grad(total)(K.convert_to_tensor(ANGLES), b)) for b in (True, False))
    np.testing.assert_allclose(ours, singly, atol=1e-10)


@backends("jax")
def test_a_mapped_program_neither_grows_nor_compiles_again(K, caplog):
    import jax

    mapped = jax.vmap(jax.value_and_grad(st.SRECallback()))
    sizes = [
        len(jax.jit(mapped).lower(np.ones((count, 4))).as_text().splitlines()) for count in (3, 300)
    ]
    assert sizes[0] == sizes[1]
    mapped(BATCH)
    with jax.log_compiles():
        mapped(BATCH)
    assert "Compiling" not in caplog.text


@pytest.mark.slow
@backends("numpy", "jax", "pytorch")
@pytest.mark.parametrize("method", ["ed", "krylov", "ode"])
def test_time_evolution(K, method):
    if method == "ode" and K.name != "jax":
        pytest.skip("TensorCircuit solves ODEs with JAX only")
    matrix = np.random.default_rng(0).normal(size=(8, 8))
    matrix = (matrix + matrix.T).astype(complex)
    times = np.linspace(0, 1, 5)
    expected = [ref.entropy(scipy.linalg.expm(-1j * t * matrix) @ BATCH[0]) for t in times]
    h, t, callback = K.convert_to_tensor(matrix), K.convert_to_tensor(times), st.SRECallback()

    def evolve(psi):
        if method == "ed":
            return tc.timeevol.ed_evol(h, psi, 1j * t, callback=callback)
        if method == "krylov":
            return tc.timeevol.krylov_evol(h, psi, t, 8, callback=callback)
        return tc.timeevol.ode_evol_global(lambda _: h, psi, t, callback=callback)

    for run in (evolve, K.jit(evolve)):
        assert K.numpy(run(K.convert_to_tensor(BATCH[0]))) == pytest.approx(expected, abs=1e-5)
    assert list(callback.trace) == pytest.approx(expected * 2, abs=1e-5)


@backends("numpy", "jax")
def test_an_estimating_callback(K):
    callback, psi = st.SRECallback(target_error=0.02, seed=0), ref.haar(13)
    run = K.jit(callback)
    values = [float(run(K.convert_to_tensor(psi))) for _ in range(2)]
    assert list(callback.trace) == values
    assert values[0] != values[1]
    assert (
        abs(callback.trace.values - sre.stabilizer_renyi_entropy(psi))
        < MOST_ERRORS * callback.trace.stderr
    ).all()


@backends("jax")
def test_bad_input_under_jit(K):
    with pytest.raises(sre.SREError, match="power of two"):
        K.jit(st.stabilizer_renyi_entropy)(K.ones([6]))
    with pytest.raises(sre.SREError, match="alpha"):
        K.jit(st.stabilizer_renyi_entropy)(K.ones([4]), 2)
    with pytest.raises(sre.SREError, match="all zeros"):
        st.stabilizer_renyi_entropy(K.zeros([4]))


@backends("jax")
def test_an_empty_or_nan_member_of_a_batch_spares_the_others(K):
    batch = K.convert_to_tensor(BATCH * np.array([1, 0, np.nan, 1])[:, None])
    values, gradients = K.jit(K.vmap(K.value_and_grad(st.stabilizer_renyi_entropy)))(batch)
    np.testing.assert_allclose(values, [MAGIC[0], np.nan, np.nan, MAGIC[3]])
    assert np.isfinite(gradients).all()  # NaN would reach every weight that the members share
    assert np.any(gradients, axis=1).tolist() == [True, False, False, True]


@differentiable
def test_lists_and_gates_of_traced_amplitudes(K):
    def magic(angle, wrap):
        halves = [K.cast(part(angle / 2), "complex128") for part in (K.cos, K.sin)]
        return st.stabilizer_renyi_entropy(wrap(halves))

    exact = [ref.entropy(np.array([np.cos(t / 2), np.sin(t / 2)])) for t in (0.3001, 0.2999)]
    for wrap in (list, lambda halves: tc.Gate(K.stack(halves))):
        slope = K.grad(magic)(K.convert_to_tensor(np.array(0.3)), wrap)
        assert float(slope) == pytest.approx((exact[0] - exact[1]) / 2e-4, abs=1e-6)


@backends("pytorch", "tensorflow")
def test_the_plain_functions_warn_when_they_lose_a_gradient(K, recwarn):
    angles = K.convert_to_tensor(ANGLES)
    sre.stabilizer_renyi_entropy(ansatz(angles)), sre.magic_witness(ansatz(angles).state())
    assert not [each for each in recwarn if "gradient" in str(each.message)]
    if K.name == "pytorch":
        context, angles = contextlib.nullcontext(), angles.requires_grad_()
    else:
        context = pytest.importorskip("tensorflow").GradientTape()
    with context as tape:
        if tape:
            tape.watch(angles)
        for state in (ansatz(angles), ansatz(angles).state()):
            with pytest.warns(UserWarning, match="needs a gradient") as caught:
                value = sre.stabilizer_renyi_entropy(state)
            assert caught[0].filename == __file__
            assert value == pytest.approx(ref.entropy(ansatz(ANGLES).state().numpy()))


@backends("jax", "pytorch")
@pytest.mark.parametrize(("kind", "qubits"), [(tc.Circuit, [0, 2]), (tc.DMCircuit, None)])
def test_the_witness_has_a_gradient(K, kind, qubits):
    def noise(circuit):
        if circuit.is_dm:
            circuit.depolarizing(1, px=0.05, py=0.02, pz=0)

    def witness(angles):
        return st.stabilizer_renyi_entropy(ansatz(angles, kind, noise), qubits=qubits, witness=True)

    def plain(angles):
        return sre.magic_witness(ansatz(K.convert_to_tensor(angles), kind, noise), qubits=qubits)

    value, gradient = K.value_and_grad(witness)(K.convert_to_tensor(ANGLES))
    direction = np.random.default_rng(0).normal(size=ANGLES.shape)
    slope = (plain(ANGLES + 1e-5 * direction) - plain(ANGLES - 1e-5 * direction)) / 2e-5
    assert float(value) == pytest.approx(plain(ANGLES))
    assert np.sum(K.numpy(gradient) * direction) == pytest.approx(slope, abs=1e-6)
