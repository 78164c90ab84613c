"""A gate's non-stabilizing power: the mean of 1 - 2^-M2 over its images of all stabilizer states.

It is defined by Leone, Oliviero and Hamma, arXiv:2106.12587. Each stabilizer state is a uniform sum
over an affine space of 2^r bit strings, with the phases that S and CZ gates give to r qubits.
"""

import functools
import itertools
from collections.abc import Callable, Iterator

import numpy as np

from ..paulis import POWERS_OF_I
from ..rounding import DOUBLE
from ..settings import Settings
from ..sums.batch import batch_entropies
from ..vectors import Array, blocks

MOST_QUBITS = 5
_AMPLITUDES_AT_ONCE = 1 << 20


@functools.cache
def _affine_spaces(num_qubits: int, rank: int) -> Array:
    """Return a row for each space, with its strings in the order of their r coordinates."""
    if not rank:
        return np.arange(1 << num_qubits)[:, None]
    smaller, directions = _affine_spaces(num_qubits, rank - 1).tolist(), range(1 << num_qubits)
    spaces = (own + [t ^ step for t in own] for own, step in itertools.product(smaller, directions))
    different = {frozenset(space): space for space in spaces}
    return np.array([space for key, space in different.items() if len(key) == 1 << rank])


def _quarter_turns(rank: int) -> Array:
    """Return a row for each pattern of S and CZ gates, with the power of i at each coordinate."""
    bits = (np.arange(1 << rank) >> np.arange(rank)[:, None] & 1).astype(np.int8)
    doubled = [2 * a * b for a, b in itertools.combinations_with_replacement(bits, 2)]
    turns = np.zeros((1, 1 << rank), np.int8)
    for gate in [*bits, *doubled]:
        turns = np.concatenate([turns, (turns + gate) & 3])
    return turns


def count_of_states(num_qubits: int) -> int:
    """Return how many stabilizer states there are."""
    return (1 << num_qubits) * int(np.prod([2**k + 1 for k in range(1, num_qubits + 1)]))


def _images(gates: Array) -> Iterator[tuple[slice, Array]]:
    """Yield some of a stack of gates, and for each what it makes of some stabilizer states."""
    dimension = gates.shape[1]
    for rank in range(dimension.bit_length()):
        spaces, turns = _affine_spaces(dimension.bit_length() - 1, rank), _quarter_turns(rank)
        for patterns in blocks(len(turns), max(1, _AMPLITUDES_AT_ONCE // dimension // len(spaces))):
            phases = np.array(POWERS_OF_I).take(turns[patterns])
            at_once = max(1, _AMPLITUDES_AT_ONCE // (dimension * len(spaces) * len(phases)))
            for own in blocks(len(gates), at_once):
                columns = gates[own].swapaxes(1, 2)[:, spaces]
                yield own, (phases @ columns).reshape(len(columns), -1, dimension)


def exact_powers(gates: Array, settings: Settings, advance: Callable[[float], None]) -> Array:
    """Return that of each of a stack of unitaries. `advance` is told of each share of a gate."""
    totals, count = np.zeros(len(gates)), count_of_states(gates.shape[1].bit_length() - 1)
    for own, images in _images(gates):
        flat = images.reshape(-1, images.shape[2])
        _, entropies = batch_entropies(flat, (2.0,), DOUBLE.noise, settings, lambda _: None)
        totals[own] -= np.expm1(-entropies).reshape(len(images), -1).sum(axis=1)
        advance(len(flat) / count)
    return totals / count
