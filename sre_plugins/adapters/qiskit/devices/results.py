"""The shots that a Qiskit Sampler or a backend returns."""

import itertools
import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from qiskit.primitives import BitArray, PubResult

from ....core.shots.moments import Counts
from ....errors import SREError, warn
from .circuits import REGISTER

# Aer seeds each shot of a noisy or dynamic circuit anew, and its next circuit so many shots later.
AERS_SEED_STEP = 2113
_TELLING_DEVIATIONS = 6
# A device that drifts correlates its circuits too, but by less than this.
_LARGEST_DRIFT = 0.1


def our_register(results: Sequence[Any], width: int, other_bits: int) -> list[Any]:
    """Return counts of our register alone. It comes last, so Qiskit writes it first.

    Args:
        other_bits: How many classical bits the circuits have before it.
    """
    keys = [key for counts in results if isinstance(counts, Mapping) for key in counts]
    numbers_only = other_bits and keys and isinstance(keys[0], numbers.Integral)
    has_all_bits = numbers_only and max(keys) >> width
    if numbers_only and not has_all_bits:
        warn(
            f'These integer keys are read as those of the register "{REGISTER}" alone. If they '
            "also hold the circuit's own bits, the result is wrong: pass bit strings."
        )

    def own(key: Any) -> Any:
        if not isinstance(key, str):
            return key >> other_bits if has_all_bits else key
        if key.startswith("0x"):
            return int(key, 16) >> other_bits
        return (
            key[:width]
            if len(key) == width + other_bits and " " not in key
            else key.partition(" ")[0]
        )

    def merged(counts: Mapping[Any, Any]) -> dict[Any, Any]:
        found: dict[Any, Any] = {}
        for key, shots in counts.items():
            found[own(key)] = found.get(own(key), 0) + shots
        return found

    return [merged(each) if isinstance(each, Mapping) else each for each in results]


def bit_array(result: PubResult | BitArray, width: int) -> BitArray:
    """Return the shots of our register."""
    array = result if isinstance(result, BitArray) else getattr(result.data, REGISTER, None)
    if array is None or array.num_bits != width:
        raise SREError(
            f'A result has no array of {width} bits in the register "{REGISTER}". Pass the '
            "result of this experiment's circuits(), run by a SamplerV2."
        )
    return array


def read_shots(array: BitArray) -> list[Counts]:
    """Return every shot of each set of parameter values in order, with column k for bit k."""
    bits = np.unpackbits(array.array[..., ::-1], axis=-1, count=array.num_bits, bitorder="little")
    ones = np.ones(array.num_shots)
    return [Counts(each, ones) for each in bits.reshape(-1, *bits.shape[-2:])]


def _go_together(results: Sequence[Counts], lag: int) -> bool:
    products, variances, largest = np.zeros((3, results[0].bits.shape[1]))
    for one, other in itertools.pairwise(results):
        shots = min(len(one.bits) - lag, len(other.bits))
        if shots > 1:
            a, b = (
                each - each.mean(axis=0) for each in (one.bits[lag:][:shots], other.bits[:shots])
            )
            bound = np.linalg.norm(a, axis=0) * np.linalg.norm(b, axis=0)
            products += (a * b).sum(axis=0)
            variances += bound**2 / (shots - 1)
            largest += bound
    # The added 4 keeps a few rare outcomes that coincide from counting.
    is_no_chance = products > _TELLING_DEVIATIONS * np.sqrt(variances + 4)
    return bool(np.any(is_no_chance & (products > _LARGEST_DRIFT * largest)))


def warn_of_shared_random_numbers(results: Sequence[Counts]) -> None:
    """Warn if some qubit's outcomes go together, shot by shot, from circuit to circuit."""
    cause = (
        "The sampler gave its circuits the same random numbers, so the value is biased and its "
        "error too small."
    )
    if _go_together(results, lag=0):
        warn(
            f"{cause} Leave the sampler unseeded, or give a StatevectorSampler "
            "seed=numpy.random.default_rng(seed)."
        )
    elif _go_together(results, lag=AERS_SEED_STEP):
        warn(f"{cause} On Aer, use run(), or take at most {AERS_SEED_STEP} shots a circuit.")
