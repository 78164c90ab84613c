"""Lists of tensors, empty members and the precision of a batch, under each library."""

import numpy as np
import pytest
import tensorcircuit as tc

import sre_plugins as sre
from sre_plugins import tensorcircuit as st

from .. import reference as ref

ROWS = np.array([ref.haar(2, seed, real=True) for seed in range(4)])
MAGIC = [ref.entropy(row) for row in ROWS]


def total(states):
    return sum(st.stabilizer_renyi_entropy(states, batch=True))


@pytest.fixture
def torch():
    return pytest.importorskip("torch")


@pytest.mark.slow
def test_a_list_of_torch_tensors_is_differentiable_on_any_backend(torch):
    states = torch.tensor(ROWS, requires_grad=True)
    with tc.runtime_backend("numpy"):
        expected = torch.autograd.grad(total(states), states)[0]
        for listed in (list(states), [list(row) for row in states], [*states, ROWS[0]]):
            assert torch.allclose(torch.autograd.grad(total(listed), states)[0], expected)


@pytest.mark.slow
def test_a_list_of_jax_or_tensorflow_tensors_is_too():
    jax, tf = pytest.importorskip("jax"), pytest.importorskip("tensorflow")
    single, variable = ROWS.astype(np.float32), tf.Variable(ROWS)
    with tc.runtime_backend("numpy"), tf.GradientTape() as tape:
        expected = jax.grad(total)(single)
        np.testing.assert_allclose(jax.grad(lambda rows: total(list(rows)))(single), expected)
        value = total(tf.unstack(variable))
    np.testing.assert_allclose(tape.gradient(value, variable), expected, atol=1e-5)


def test_an_unused_empty_member_leaves_shared_weights_a_gradient():
    jax = pytest.importorskip("jax")
    padded, weights = np.array([ROWS[0], np.zeros(4)], np.float32), np.ones(4, np.float32)
    first = jax.grad(lambda w: st.stabilizer_renyi_entropy(padded * w, batch=True)[0])
    alone = jax.grad(lambda w: st.stabilizer_renyi_entropy(padded[0] * w))
    np.testing.assert_allclose(first(weights), alone(weights), atol=1e-6)


@pytest.mark.parametrize("scale", [1e-160, 1e160])
def test_the_gradient_scales_inversely_with_the_state(torch, scale):
    plain, scaled = (torch.tensor(ROWS * each, requires_grad=True) for each in (1, scale))
    (total(plain) + total(scaled)).backward()
    np.testing.assert_allclose(scaled.grad * scale, plain.grad, atol=1e-10)


def test_an_empty_batch_has_an_empty_gradient(torch):
    states = torch.zeros((0, 4), requires_grad=True)
    st.stabilizer_renyi_entropy(states, [2, 3], batch=True).sum().backward()
    assert states.grad.shape == (0, 4)


def test_single_precision_in_gives_single_precision_out(torch):
    single, circuit = ROWS.astype(np.float32), tc.Circuit(2, inputs=ROWS[0])
    with tc.runtime_backend("pytorch"):
        for batch in (single, list(single), list(torch.tensor(single)), [circuit]):
            assert st.stabilizer_renyi_entropy(batch, batch=True).dtype == torch.float32
        assert st.stabilizer_renyi_entropy(list(ROWS), batch=True).dtype == torch.float64


@pytest.mark.filterwarnings("ignore:The matrix has small negative")
@pytest.mark.parametrize("rho", [ref.mixed(2), ref.density(np.array([0.6, 0, 0.8j, 0]))])
def test_gradcheck_of_a_density_matrix(torch, rho):
    matrix = torch.tensor(rho, requires_grad=True)
    assert torch.autograd.gradcheck(st.stabilizer_renyi_entropy, matrix)


def test_an_iterator_may_keep_extending_one_circuit():
    def growing():
        circuit = tc.Circuit(2)
        for qubit in range(2):
            circuit.h(qubit), circuit.t(qubit)
            yield circuit

    for reduce in (True, False):
        values = st.stabilizer_renyi_entropy(growing(), batch=True, reduce=reduce)
        assert values == pytest.approx([ref.T_MAGIC, 2 * ref.T_MAGIC], abs=1e-5)


def test_a_square_batch_and_a_density_tensor_are_not_misread():
    with pytest.raises(sre.SREError, match="one state at a time"):
        st.to_numpy(ROWS)
    node = tc.Gate(ref.mixed(2).reshape(2, 2, 2, 2))
    assert st.stabilizer_renyi_entropy(node) == pytest.approx(ref.entropy(ref.mixed(2)))


def test_a_list_of_qudits():
    qutrit = tc.QuditCircuit(1, dim=3, inputs=np.array([0, 1, -1]) / np.sqrt(2))
    assert st.stabilizer_renyi_entropy([qutrit], batch=True) == pytest.approx([1], abs=1e-5)
