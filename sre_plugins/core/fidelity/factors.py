"""The stabilizer fidelity of a product, which is not in general the product of the factors'.

Across a cut, a stabilizer state is m Bell pairs between two codes of m logical qubits. So its
overlap with a product is at most F_m F'_m, where F_m is a factor's largest weight in such a code,
over 2^(m/2). Every pure state has F_m <= F for m <= 3 (Bravyi et al., Quantum 3, 181, 2019).
Two cases follow:

- a pure factor of up to three qubits splits off from any pure state, since m <= 3;
- pure factors that all have F >= 1/4 multiply, since F_m <= 1/4 for m >= 4.

Whatever else there is, is searched in one piece.
"""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..paulis import Images, Pauli, image_of
from ..strings.spectrum import Spectrum, Work
from .search import MOST_QUBITS, Search, too_wide

_WIDEST_SPLIT_OFF, _LEAST_MULTIPLYING = 3, 0.25


class _Factor(NamedTuple):
    search: Search
    images: Images


def _fidelity(factors: Sequence[_Factor]) -> float:
    return math.prod((each.search.fidelity for each in factors), start=1.0)


def closest_stabilizer_state(spectrum: Spectrum, work: Work) -> tuple[float, list[Pauli]]:
    """Return its fidelity and its generators, given pure blocks or a single mixed one."""
    factors = [_Factor(Search(each.strings.dense()), each.images) for each in spectrum.blocks]
    small = [each for each in factors if len(each.images) <= _WIDEST_SPLIT_OFF]
    large = [each for each in spectrum.blocks if len(each.images) > _WIDEST_SPLIT_OFF]
    known = 0.0
    try:
        for factor in factors:
            factor.search.run(work)
        lowest = min((f.search.fidelity for f in factors if f not in small), default=1.0)
        if len(large) > 1 and lowest < _LEAST_MULTIPLYING:
            images = [pair for block in large for pair in block.images]
            if len(images) > MOST_QUBITS:
                raise too_wide(len(images))
            states = [block.strings.dense() for block in reversed(large)]
            vector = functools.reduce(np.kron, [state.data for state in states])
            known = _fidelity(factors)
            factors = [*small, _Factor(Search(states[0]._replace(data=vector)), images)]
            factors[-1].search.run(work)
    except KeyboardInterrupt:
        bound = max(known, _fidelity(factors))
        raise KeyboardInterrupt(
            f"The search was stopped. Its best state so far gives a lower bound: F >= {bound:.12g}."
        ) from None
    generators = [image_of(pauli, f.images) for f in factors for pauli in f.search.stabilizers]
    return _fidelity(factors), [*spectrum.stabilizers, *generators]
