import numpy as np
import pytest

import sre_plugins as sre
from sre_plugins.core.sums.batch_gradients import batch_gradients
from sre_plugins.core.sums.gradient import entropy_with_gradient

from ... import reference as ref


@pytest.mark.parametrize("alpha", [2.0, 3.0, 1.3])
@pytest.mark.parametrize("n", [1, 2, 5, 9, 12])
def test_finite_differences(n, alpha):
    psi, step = ref.haar(n), 1e-5 * ref.haar(n, 1)
    ahead, behind = (
        sre.stabilizer_renyi_entropy(psi + sign * step, alpha, base=np.e, validate=False)
        for sign in (1, -1)
    )
    slope = np.vdot(entropy_with_gradient(psi, alpha, None)[1], step).real
    assert slope == pytest.approx((ahead - behind) / 2, rel=1e-6, abs=1e-13)


@pytest.mark.parametrize("n", range(1, 9))
def test_a_batch_has_each_members_gradient_and_a_bad_member_spoils_no_other(n):
    states = np.array([(1 + seed) * ref.haar(n, seed) for seed in range(19)])
    states[3] = 0
    values, gradients = batch_gradients(states, 2.0, None)
    assert np.isnan(gradients[3]).all()
    for k in set(range(19)) - {3}:
        value, gradient = entropy_with_gradient(ref.haar(n, k), 2.0, None)
        assert values[k] == pytest.approx(value, abs=1e-12)
        np.testing.assert_allclose(gradients[k], gradient / (1 + k), atol=1e-12)


def test_same_bits_for_any_thread_count():
    psi = ref.haar(12)
    assert np.array_equal(*(entropy_with_gradient(psi, 2.0, threads)[1] for threads in (1, 2)))


@pytest.mark.parametrize("alpha", [2.0, 2.5])
@pytest.mark.parametrize("kept", [None, [3, 1], [0]])
@pytest.mark.parametrize("make", [ref.haar, ref.mixed])
def test_values_and_slopes_of_mixed_states_and_subsystems(make, kept, alpha):
    state, step = make(4), 1e-5 * make(4, 5)

    def magic(each):
        return ref.entropy(
            ref.partial_trace(each, kept or range(4)) / np.trace(ref.density(each)), alpha
        )

    value, gradient = entropy_with_gradient(state, alpha, None, kept)
    assert value / np.log(2) == pytest.approx(magic(state), abs=1e-12)
    slope = np.vdot(gradient, step).real / np.log(2)
    assert slope == pytest.approx((magic(state + step) - magic(state - step)) / 2, rel=1e-6)
