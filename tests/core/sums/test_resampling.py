import numpy as np
import pytest

from sre_plugins.core.sums.resampling import resample


def test_resampling_is_unbiased_and_keeps_each_stratums_weight():
    rng = np.random.default_rng(0)
    logs, strata, keys = rng.normal(size=60) * 2, np.arange(60) % 3, rng.random(60)
    logs[strata == 2] -= 900  # far below what a float can hold beside the others
    counts = np.zeros(60)
    for _ in range(4000):
        members, log_gains = resample(logs, strata, keys, 24, rng)
        counts[members] += np.exp(log_gains) / 4000
    assert len(members) <= 24
    for stratum in range(3):
        stay = strata[members] == stratum
        assert np.logaddexp.reduce((logs[members] + log_gains)[stay]) == pytest.approx(
            np.logaddexp.reduce(logs[strata == stratum])
        )
    assert counts[logs > 0] == pytest.approx(1, abs=0.15)
