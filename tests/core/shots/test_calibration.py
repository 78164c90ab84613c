"""The errors of both protocols cover the truth."""

import numpy as np
import pytest

import sre_plugins as sre

from ... import reference as ref
from ... import shots
from ...statistics import assert_calibrated


@pytest.mark.parametrize("protocol", ["bell", "pauli"])
@pytest.mark.parametrize(("n", "count"), [(1, 200), (3, 1000), (3, 50_000)])
@pytest.mark.parametrize("name", shots.states(1))
def test_coverage(name, n, count, protocol):
    spectrum = ref.spectrum(shots.states(n)[name])
    table = shots.probabilities(spectrum, protocol)
    misses = [
        shots.misses(shots.analysed(table, protocol, count, seed), spectrum) for seed in range(100)
    ]
    for own in np.transpose(misses):
        assert_calibrated(own, least_scatter=0.7 if name == "noisy" else 0)


@pytest.mark.parametrize(
    ("state", "protocol", "count", "cause"),
    [
        (ref.haar(6), "bell", 20, "collisions"),
        (np.eye(64) / 64, "bell", 400, "purity is .* may be 0"),
        (ref.haar(3), "pauli", 100, "at least 5 shots"),
        (ref.haar(5), "pauli", 2430, "fourth powers is .* Take about 2\\d,000 shots"),
    ],
    ids=["collisions", "purity", "settings", "fourth powers"],
)
def test_too_few_shots_are_refused_with_a_number_that_works(state, protocol, count, cause):
    table = shots.probabilities(sre.pauli_spectrum(state), protocol)
    with pytest.raises(sre.SREError, match=cause) as refusal:
        shots.analysed(table, protocol, count, 0)
    advised = int(str(refusal.value).partition("about ")[2].split()[0].replace(",", ""))
    assert shots.analysed(table, protocol, advised, 0).entropy.stderr < 1
