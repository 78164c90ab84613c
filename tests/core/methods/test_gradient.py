import numpy as np
import pytest

import sre_plugins as sre
from sre_plugins.core.methods.gradient import entropy_gradient

from ... import reference as ref


@pytest.mark.parametrize("alpha", [2.0, 3.0, 1.3])
@pytest.mark.parametrize("n", [1, 2, 5, 9, 12])
def test_finite_differences(n, alpha):
    psi, step = ref.haar(n), 1e-5 * ref.haar(n, 1)
    ahead, behind = (
        sre.stabilizer_renyi_entropy(psi + sign * step, alpha, base=np.e, validate=False)
        for sign in (1, -1)
    )
    slope = np.vdot(entropy_gradient(psi, alpha, None), step).real
    assert slope == pytest.approx((ahead - behind) / 2, rel=1e-6, abs=1e-13)


def test_same_bits_for_any_thread_count():
    psi = ref.haar(12)
    assert np.array_equal(entropy_gradient(psi, 2.0, 1), entropy_gradient(psi, 2.0, 2))
