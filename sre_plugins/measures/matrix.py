"""The map of magic over sites and pairs."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..adapters import Source
from ..calls.entry import entry_point
from ..calls.keywords import Alpha, SimulationKeywords, Unpack
from ..calls.options import Options, Values
from ..core.density import Density
from ..core.qudits.factor import QuditFactor
from ..core.rounding import Precision
from ..core.running.memory import require_memory
from ..core.running.progress import Progress
from ..core.vectors import Array
from ..states.batches import entropies_of_matrices
from ..states.factors import pairs_of
from ..states.plans import Decision, measure
from ..states.request import STATEVECTOR, Request
from .dispatch import answer_of


class _Keywords(SimulationKeywords, total=False):
    qubits: Iterable[Any] | None
    base: float
    validate: bool
    threads: int | None
    progress: bool | None


def _entropies(matrices: Array, precision: Precision, levels: int, request: Request) -> Array:
    if levels == 2 and len(matrices):
        return entropies_of_matrices(np.ascontiguousarray(matrices), precision, request)
    factors = (QuditFactor(Density(each, precision, levels)) for each in matrices)
    found = [measure(Decision.of([each], request, STATEVECTOR), request).values for each in factors]
    return np.reshape(found, (-1, len(request.alphas)))


def _matrix(source: Source, options: Options) -> Array:
    request, levels = options.under_a_bar().request, source.levels
    count = len(source.qubits(request.kept))
    require_memory(
        48 * levels**4 * count**2, f"The pairs of {count} sites", "Keep fewer with qubits=."
    )
    with Progress(options.request.settings.progress, math.comb(count, 2)) as progress:
        found = pairs_of(source, request, progress.advance)
    matrix = np.zeros((count, count, len(request.alphas)))
    for pairs in found:
        places = np.array(pairs.places)
        singles = _entropies(pairs.singles, pairs.precision, levels, request)
        doubles = _entropies(pairs.doubles, pairs.precision, levels, request)
        first, second = np.triu_indices(len(places), 1)
        mutual = doubles - singles[first] - singles[second]
        matrix[places, places] = singles
        matrix[places[first], places[second]] = matrix[places[second], places[first]] = mutual
    result: Array = options.orders.shaped(matrix, options.unit)
    return result


@entry_point()
def mutual_magic_matrix(
    state: object, alpha: Alpha = 2, *, batch: bool = False, **options: Unpack[_Keywords]
) -> Values:
    """Return the entropy of each qubit, and the mutual magic of each pair, all at once.

        L[i, i] = M_alpha(i),   L[i, j] = M_alpha(i and j) - M_alpha(i) - M_alpha(j)

    These are entropies of mixed states, so a positive one does not certify magic.

    Args:
        state: Anything that `stabilizer_renyi_entropy` takes.
        alpha: A finite order of at least 0. A sequence of them adds a last axis.
        batch: Whether `state` is a list of states, or an array whose first axis numbers them.
        **options: As for `stabilizer_renyi_entropy`. With `qubits`, row k is that of `qubits[k]`.

    Example:
        >>> import numpy as np, sre_plugins as sre
        >>> pair = np.array([1, 0, 0, np.exp(1j * np.pi / 4)]) / np.sqrt(2)
        >>> abs(sre.mutual_magic_matrix(pair)).round(3)  # all of its magic is shared
        array([[0.   , 0.415],
               [0.415, 0.   ]])
    """
    result: Values = answer_of(state, Options(alpha=alpha, **options), batch, _matrix)
    return result
