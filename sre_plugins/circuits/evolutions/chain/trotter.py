"""exp(-i H) for a sum of local terms, by Suzuki's formula of fourth order (Phys. Lett. A 146, 319).

H is split into layers H_1, ..., H_m of terms on disjoint qubits. With p = 1 / (4 - 4^(1/3)),

    S_2(t) = exp(-i t H_1 / 2) ... exp(-i t H_m) ... exp(-i t H_1 / 2),
    S_4(t) = S_2(p t)^2 S_2((1 - 4 p) t) S_2(p t)^2.

If the terms on any one qubit have weights that add up to at most h, then n steps of S_4(1 / n) miss
by a norm of about K h^5 / n^4 for each qubit. We choose n to make that the root of the cutoff.
"""

import collections
import functools
import itertools
import math
from collections.abc import Callable, Sequence

from ....core.paulis import Pauli, set_bits
from ....gates.matrices import Matrix, exponential_matrix
from ....gates.operations import Rotation
from ..interface import NeedsTruncationError, cannot_take
from .tensors import Tensors

_WIDEST_TERM = 4
_P = 1 / (4 - 4 ** (1 / 3))
_STAGES = _P, _P, 1 - 4 * _P, _P, _P
# K above. It is several times what Ising, Heisenberg and random chains show.
_ERROR_CONSTANT = 1e-3
_CUTOFF_BESIDE_MAX_BOND = 1e-8

_Terms = list[tuple[float, Pauli]]


def local_terms(rotation: Rotation) -> dict[int, _Terms]:
    """Group the terms by the qubits they act on, as bits. Each joins a wider one that covers it."""
    groups: dict[int, _Terms] = {}
    covering: dict[int, list[int]] = collections.defaultdict(list)  # the groups on each qubit
    for weight, pauli in sorted(rotation.terms, key=lambda term: -term[1].support.bit_count()):
        support = pauli.support
        others = covering[support.bit_length() - 1]
        if (group := next((each for each in others if each & support == support), None)) is None:
            group = support
            for qubit in set_bits(support):
                covering[qubit].append(group)
        groups.setdefault(group, []).append((weight, pauli))
    return groups


def _layers(supports: Sequence[int]) -> list[list[int]]:
    layers: list[list[int]] = []
    for support in supports:
        free = (layer for layer in layers if not any(support & other for other in layer))
        if (layer := next(free, None)) is None:
            layers.append([support])
        else:
            layer.append(support)
    return layers


def _schedule(layers: int, steps: int) -> list[tuple[int, float]]:
    """Return which layer acts for how long, with neighbours of one layer joined."""
    there_and_back = [*range(layers), *reversed(range(layers))]
    halves = ((layer, stage / steps / 2) for stage in _STAGES * steps for layer in there_and_back)
    runs = itertools.groupby(halves, key=lambda half: half[0])
    return [(layer, sum(time for _, time in run)) for layer, run in runs]


def evolve(
    state: Tensors,
    rotation: Rotation,
    apply_matrix: Callable[[Matrix, list[int]], None],
    sites: Sequence[int],
) -> None:
    """Apply a wide rotation to the accuracy of the state's cutoff.

    Args:
        apply_matrix: Applies a matrix to some sites of the state.
        sites: The site of each of the rotation's qubits.
    """
    limits, groups = state.limits, local_terms(rotation)
    if max(support.bit_count() for support in groups) > _WIDEST_TERM:
        raise cannot_take(rotation, f"decompose it first: a term has over {_WIDEST_TERM} qubits")
    if not limits.cutoff and not limits.truncates:
        cause = cannot_take(rotation, "decompose it first, unless it may be approximated")
        raise NeedsTruncationError(str(cause))
    strengths = [0.0] * len(sites)
    for weight, pauli in rotation.terms:
        for qubit in set_bits(pauli.support):
            strengths[qubit] += abs(weight)
    cutoff = max(limits.cutoff or _CUTOFF_BESIDE_MAX_BOND, limits.rounding)
    steps = math.ceil((_ERROR_CONSTANT * max(strengths) ** 5 / math.sqrt(cutoff)) ** 0.25)
    sites_of = {support: [sites[qubit] for qubit in set_bits(support)] for support in groups}
    layers = _layers(sorted(groups, key=lambda support: min(sites_of[support])))
    schedule = _schedule(len(layers), steps)

    @functools.cache
    def gate(support: int, time: float) -> Matrix:
        qubits = list(set_bits(support))
        terms = [(time * weight, pauli.gather(qubits)) for weight, pauli in groups[support]]
        return Matrix(exponential_matrix(terms, len(qubits)))

    # What each short step discards can add up in amplitude.
    state.limits = limits._replace(cutoff=cutoff / (len(_STAGES) * steps) ** 2)
    for number, (layer, time) in enumerate(schedule):
        for support in reversed(layers[layer]) if number % 2 else layers[layer]:
            apply_matrix(gate(support, time), sites_of[support])
    state.limits = limits
    for _ in sites:  # the formula's own error
        state.loss = state.loss.after_discarding(cutoff)
