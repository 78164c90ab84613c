"""Thresholds that an honest estimator passes for all but about one seed in 10,000.

Another CPU rounds otherwise and so draws other samples, which makes every seed a new lottery. A
single estimate can then show only a gross fault. A bias shows in the mean of many.
"""

import numpy as np
from scipy import stats

# Errors come from as few as 16 runs, so their misses have the tails of Student's distribution.
MOST_ERRORS = 4.5
_CHANCE = 1e-4


def assert_calibrated(misses, *, least_scatter=0.0):
    """Check the signed misses of independent estimates, in units of their standard errors."""
    misses, count = np.asarray(misses), len(misses)
    assert (abs(misses) > 2).sum() <= stats.binom.isf(_CHANCE, count, 0.06)
    assert abs(misses.mean()) < 0.3 + stats.norm.isf(_CHANCE) / count**0.5
    assert (
        np.sqrt(np.mean(misses**2))
        >= least_scatter * (stats.chi2.ppf(_CHANCE, count) / count) ** 0.5
    )
