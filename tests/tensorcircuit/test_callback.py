"""One point for each state that the program makes, in order, under every transformation."""

import numpy as np
import pytest
import tensorcircuit as tc

from sre_plugins import tensorcircuit as st

from .conftest import backends

ANGLES = np.array([0.3, 0.5, 0.7])


def magic(angle):
    return -np.log2((1 + np.cos(angle) ** 4 + np.sin(angle) ** 4) / 2)


def tilted(angle):
    K = tc.backend
    angle = K.convert_to_tensor(np.array(angle)) if isinstance(angle, float) else angle
    return K.cast(K.stack([K.cos(angle / 2), K.sin(angle / 2)]), "complex128")


def assert_recorded(callback, angles):
    assert callback.trace.values.tolist() == pytest.approx(magic(np.array(angles)), abs=1e-9)


def fixed_states():
    circuit = tc.Circuit(1)
    circuit.ry(0, theta=0.1)
    return [circuit, tc.StabilizerCircuit(1), [np.cos(0.1), np.sin(0.1)], tilted(0.4)]


FIXED = [0.1, 0, 0.2, 0.4]


@pytest.mark.slow
@backends("jax", "pytorch", "tensorflow")
def test_fixed_states_are_recorded_on_every_jitted_run(K):
    callback, fixed = st.SRECallback(), fixed_states()
    run = K.jit(lambda angle: [callback(state) for state in [tilted(angle), *fixed]])
    for angle in ANGLES[:2]:
        run(K.convert_to_tensor(np.array(angle)))
        callback(fixed[0])
    assert_recorded(callback, [0.3, *FIXED, 0.1, 0.5, *FIXED, 0.1])


@backends("jax", "pytorch")
@pytest.mark.parametrize("outside", ["nothing", "jit", "grad"])
def test_a_state_that_a_batch_shares_is_recorded_for_each_member(K, outside):
    callback, fixed = st.SRECallback(), fixed_states()

    def run(angle, shared):
        for state in fixed:
            callback(state)
        return callback(tilted(shared)) + callback(tilted(angle))

    def total(shared):
        return K.sum(K.vmap(run, 0)(K.convert_to_tensor(ANGLES), shared))

    wrap = {"nothing": lambda f: f, "jit": K.jit, "grad": K.grad}[outside]
    wrap(total)(K.convert_to_tensor(np.array(0.6)))
    assert_recorded(callback, [*np.repeat([*FIXED, 0.6], 3), *ANGLES])


@backends("jax", "pytorch")
def test_nested_batches_come_in_row_order(K):
    callback, offsets = st.SRECallback(), K.convert_to_tensor(np.array([0.0, 0.05]))

    def run(angle, offset):
        return callback(tilted(offset)) + callback(tilted(angle)) + callback(tilted(angle + offset))

    K.vmap(lambda angle: K.vmap(run, 1)(angle, offsets))(K.convert_to_tensor(ANGLES))
    sums = np.add.outer(ANGLES, [0, 0.05]).ravel()
    assert_recorded(callback, [*[0, 0.05] * 3, *np.repeat(ANGLES, 2), *sums])


@backends("jax", "pytorch")
@pytest.mark.parametrize("name", ["jacfwd", "jacrev"])
def test_a_jacobian_records_once(K, name):
    library = pytest.importorskip("jax" if K.name == "jax" else "torch.func")
    callback = st.SRECallback()
    getattr(library, name)(lambda x: callback([1, 0]) + callback(tilted(x.sum() / 5)))(
        K.convert_to_tensor(ANGLES)
    )
    assert_recorded(callback, [0, 0.3])


@backends("jax")
@pytest.mark.parametrize("checkpoint", ["none", "step", "whole"])
@pytest.mark.parametrize("transform", ["grad", "jit(grad)", "vmap(grad)", "jvp"])
def test_a_differentiated_scan(K, checkpoint, transform, recwarn):
    import jax

    callback, fixed = st.SRECallback(), tilted(0.1)

    def step(angle, _):
        callback(fixed)
        return angle + 0.2, callback(tilted(angle)) + jax.jit(callback)(fixed)

    def total(angle):
        body = jax.checkpoint(step) if checkpoint == "step" else step
        return jax.lax.scan(body, angle, None, 3)[1].sum()

    function = jax.checkpoint(total) if checkpoint == "whole" else total
    slope = {
        "grad": lambda: jax.grad(function)(0.3),
        "jit(grad)": lambda: jax.jit(jax.value_and_grad(function))(0.3)[1],
        "vmap(grad)": lambda: jax.vmap(jax.grad(function))(np.array([0.3, 0.3]))[0],
        "jvp": lambda: jax.jvp(function, (0.3,), (1.0,))[1],
    }[transform]()
    assert slope == pytest.approx(sum(magic(ANGLES + 1e-6) - magic(ANGLES - 1e-6)) / 2e-6)
    if any("drops callbacks" in str(each.message) for each in recwarn):
        assert jax.__version_info__ < (0, 8)
        return
    once = [each for angle in ANGLES for each in (0.1, angle, 0.1)]
    assert_recorded(callback, np.repeat(once, 2 if "vmap" in transform else 1))


@backends("pytorch")
@pytest.mark.parametrize("reentrant", [False, True])
def test_a_torch_checkpoint_records_the_forward_pass_only(K, reentrant):
    from torch.utils.checkpoint import checkpoint

    callback, angle = st.SRECallback(), K.convert_to_tensor(np.array(0.3)).requires_grad_()
    checkpoint(
        lambda x: callback([1, 0]) + callback(tilted(x)) ** 2, angle, use_reentrant=reentrant
    ).backward()
    assert angle.grad > 0
    assert_recorded(callback, [0, 0.3])


def test_assigned_steps_and_labels_are_kept():
    callback = st.SRECallback()
    callback.trace.steps = [0.0, 0.25]  # ahead of the run
    callback([1, 0]), callback([0.6, 0.8])
    callback.trace.labels[0] = "start"
    assert callback.trace.to_dict()["step"] == [0.0, 0.25]
    callback([1, 0])
    with pytest.warns(UserWarning, match="Assign them again"):
        assert callback.trace.labels == ["start", "", ""]
    callback.trace.steps = [1, 2, 4]
    assert callback.trace.plot().lines[0].get_xdata().tolist() == [1, 2, 4]
    callback.reset()
    for _ in range(3):
        callback([1, 0])
    assert list(callback.trace.steps) == [0, 1, 2]
