"""The search of one dense state: a greedy start, and the first generator's choices on threads."""

import math
import threading
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...errors import TooLargeError
from ..density import Density
from ..pauli_basis import pauli_values
from ..paulis import Pauli
from ..running.threads import run_on_threads, thread_count
from ..strings.spectrum import Work
from ..vectors import Array
from .nodes import STRUCK, Stack, choose, pivot_of, search_below

# A random state of 10 qubits takes hours, and each further qubit hundreds of times as long.
MOST_QUBITS = 10
# A mixed state's stabilizers show only in its table, which must fit.
MOST_TABULATED_QUBITS = 12
_STRINGS_BETWEEN_PAUSES = 1 << 22
_LONGEST_ROUND, _SECONDS_PER_STRING = 128, 1e-8


def too_wide(size: int) -> TooLargeError:
    """Return the refusal of a search that would not end."""
    return TooLargeError(
        f"The stabilizer fidelity needs a search over {size} qubits, even without stabilizer "
        f"qubits and small factors, and that ends only for up to {MOST_QUBITS}. Keep fewer with "
        "qubits=, or bound it: -log F >= M_2 / 4 for a pure state."
    )


def _as_pauli(string: int, is_negative: bool = False) -> Pauli:
    letters = [string >> 2 * qubit & 3 for qubit in range(string.bit_length() // 2 + 1)]
    x, z = (sum((each in own) << k for k, each in enumerate(letters)) for own in ((1, 2), (2, 3)))
    return Pauli.hermitian(x, z, is_negative)


def _generators(path: list[int]) -> list[Pauli]:
    """Return the strings that some choices stand for. The last was made on all qubits."""
    entries: list[int] = []
    for choice in path:
        place, mend = pivot_of(choice >> 1)
        for k, entry in enumerate(entries):
            wide = entry >> 1 & place - 1 | (entry >> 1 & -place) << 2
            commutes = _as_pauli(wide).commutes(_as_pauli(choice >> 1))
            entries[k] = 2 * (wide if commutes else wide | mend) + (entry & 1)
        entries.append(choice)
    return [_as_pauli(entry >> 1, bool(entry & 1)) for entry in entries]


class _Best(NamedTuple):
    """The sum of a group's values, and its choice at 1, 2, ... qubits."""

    total: float
    path: list[int]


class Search:
    """The search for a state's closest stabilizer state. Until it has run, it holds a good one."""

    def __init__(self, state: Density) -> None:
        size = self._num_qubits = state.num_qubits
        if size > (MOST_QUBITS if state.is_pure else MOST_TABULATED_QUBITS):
            raise too_wide(size)
        self._margin = state.precision.noise * 2**size
        stack = Stack.of(np.outer(pauli_values(state.matrix()), [1, -1]).ravel())
        path, self._size = list[int](), size
        for level in range(size, 0, -1):
            table = stack.table(level)
            path.insert(0, 2 + int(table[2:].argmax()))
            # Projecting onto one of the state's own stabilizers lowers no overlap.
            if level == self._size and table[path[0]] > table[0] * (1 - state.precision.noise):
                self._size -= 1
            choose(stack, level, path[0])
        if self._size > MOST_QUBITS:
            raise too_wide(self._size)
        self._best = _Best(float(stack.table(0)[0]), path)
        self._table = stack.table(self._size).copy()

    @property
    def fidelity(self) -> float:
        """That of the best state so far."""
        return min(1.0, math.ldexp(self._best.total, -self._num_qubits))

    @property
    def stabilizers(self) -> list[Pauli]:
        """That state's generators."""
        return _generators(self._best.path)

    def _bounds(self, choices: Array) -> Array:
        """Return the most that a group can collect if it has no earlier choice than each."""
        others = (1 << self._size) - 1
        sums = np.cumsum(np.concatenate([[0], self._table[choices], np.zeros(others)]))
        return np.asarray(self._table[0] + sums[others:-1] - sums[: -1 - others])

    def _run_round(
        self, choices: Array, own: range, idle: list[tuple[Stack, int]], threads: int
    ) -> None:
        """Search some choices. All start from the same best, so the threads change no result."""
        size, start, found, has_failed = self._size, self._best, {}, threading.Event()

        def tasks() -> Iterator[tuple[int, Stack, int]]:
            for k in own:
                yield k, *(idle.pop() if idle else (Stack.of(self._table), 0))

        def search(task: tuple[int, Stack, int]) -> _Best:
            k, stack, struck = task
            stack.table(size)[choices[struck:k]] = STRUCK
            stack.best[:] = start.total, self._margin
            choose(stack, size, choices[k])
            try:
                level = search_below(stack, size, size, _STRINGS_BETWEEN_PAUSES)
                while level < size and not has_failed.is_set():
                    level = search_below(stack, size, level, _STRINGS_BETWEEN_PAUSES)
            except BaseException:
                has_failed.set()
                raise
            return _Best(float(stack.best[0]), stack.path[1:].tolist() + start.path[size:])

        def collect(task: tuple[int, Stack, int], best: _Best) -> None:
            found[task[0]] = best
            idle.append((task[1], task[0]))

        try:
            run_on_threads(search, tasks(), collect, threads)
        finally:
            has_failed.set()
            for _, best in sorted(found.items()):
                if best.total > self._best.total + self._margin:
                    self._best = best

    def run(self, work: Work) -> None:
        """Find the best state, and prove it so."""
        if not self._size:
            return
        choices = 2 + np.argsort(-self._table[2:], kind="stable")[: len(self._table) // 2 - 1]
        bounds, done, idle = self._bounds(choices), 0, list[tuple[Stack, int]]()
        while len(slack := bounds[done:][bounds[done:] > self._best.total + self._margin]):
            own = range(done, done + min(len(slack), 2 + done // 2, _LONGEST_ROUND))
            shares = (slack - self._best.total) ** 2  # the first choices take longest
            work.progress.expect(shares.sum())
            seconds = len(own) * _SECONDS_PER_STRING * len(self._table)
            self._run_round(choices, own, idle, thread_count(work.settings.threads, seconds))
            work.progress.advance(shares[: len(own)].sum())
            done = own.stop
