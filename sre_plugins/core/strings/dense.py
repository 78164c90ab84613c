"""The strings of a vector or a density matrix, row by row.

Row x holds the strings X^x Z^z. Its weight, the sum of their <P>^2, is 2^N sum_t |rho[t, t ^ x]|^2.
So a sample draws an entry of rho by its square, which gives the row, and then a string within that.

The search finds the largest value of each row, and lists only the rows that can still matter. The
root of a vector's weight bounds its row beforehand, which leaves few rows of a shallow state.
Rows that a symmetry maps to each other share their largest value.
"""

import functools
from dataclasses import dataclass

import numpy as np

from .. import costs
from ..density import Density
from ..kernel.job import Rows
from ..kernel.maxima import MaximaJob
from ..kernel.packing import Packed, drop_global_phase, pack, row_buffer
from ..kernel.rows import write_rows
from ..kernel.transform import xor_autocorrelation
from ..paulis import Images, Pauli, on_qubits
from ..reduction.factors import split_factors
from ..reduction.pieces import check_size
from ..reduction.stabilizers import removals
from ..reduction.symmetry import Symmetry, find_symmetry, representatives
from ..rounding import DOUBLE
from ..running.executors import connect
from ..running.runner import moments_by_group
from ..running.threads import run_on_threads, thread_count
from ..vectors import Array, drawn_from, probabilities
from .spectrum import USUAL_SAMPLES, Spectrum, Work
from .table import TIE, Table, letters_in_row, ranks

# The first rows are searched on their own, since they may rule out all the others.
_FIRST_ROWS, _LEAST_SECONDS_TO_SPLIT, _GROWTH = 32, 2e-2, 16
_LISTED_AT_ONCE = 32
# A row's weight is a difference of numbers up to 2^N, which leaves this share of that as rounding.
_WEIGHT_ROUNDING = 1e-14
# How far a row's largest value can lie from that of another row in its orbit.
_ORBIT_ROUNDING = 1e-10


def _row(packed: Packed, x: int) -> Array:
    values = np.empty((1, packed.dimension))
    write_rows(packed, row_buffer(packed), x, values)
    return values.reshape(-1)


@dataclass(eq=False)
class DenseStrings:
    """The `Strings` of a dense state."""

    state: Density
    symmetry: Symmetry | None = None

    @staticmethod
    def with_symmetry(state: Density) -> "DenseStrings":
        """Return those of a vector, with a symmetry that holds to double precision."""
        return DenseStrings(state, find_symmetry(state.data, DOUBLE.tolerance()))

    @property
    def _rows_in_an_orbit(self) -> int:
        return self.symmetry.order(self.num_qubits) if self.symmetry else 1

    @property
    def num_qubits(self) -> int:
        """How many qubits they act on."""
        return self.state.num_qubits

    @property
    def is_pure(self) -> bool:
        """Whether it is a vector."""
        return self.state.is_pure

    def dense(self) -> Density:
        """Return the state."""
        return self.state

    def search_seconds(self) -> float:
        """Return the cost of all rows."""
        return costs.dense_sum(self.num_qubits, is_pure=self.is_pure) / self._rows_in_an_orbit

    def draw_seconds(self) -> float:
        """Return the cost of a row for each sample."""
        dimension = len(self.state.data)
        return costs.STORED_STRING * dimension * min(dimension, USUAL_SAMPLES)

    @functools.cached_property
    def _data(self) -> Array:
        data = self.state.data
        return drop_global_phase(data, TIE / 8) if self.is_pure else data

    def _bounds(self) -> Array:
        """Return what no value of each row exceeds."""
        dimension = len(self._data)
        if not self.is_pure:
            return np.ones(dimension)
        weights = xor_autocorrelation(probabilities(self._data)) + _WEIGHT_ROUNDING
        return np.asarray(np.sqrt(np.minimum(dimension * weights, 1)))

    def _could_enter(self, best: Table, count: int, rows: Array, bounds: Array) -> Array:
        """Tell which rows could have a string that comes before the last of the best."""
        if len(best.values) < count:
            return bounds > self.state.precision.noise
        own, last = ranks(bounds), ranks(best.values[-1])
        # A row's first label has only I and X, so it comes after any with as high an X or more.
        letters = best.letters[-1].tolist()
        highest = max((k for k, letter in enumerate(letters) if letter > 1), default=-1)
        limit = sum(1 << k for k, letter in enumerate(letters) if letter or k < highest)
        return np.asarray((own < last) | ((own == last) & (rows <= limit)))

    def _with_rows(
        self, best: Table, count: int, packed: Packed, rows: Array, least: float
    ) -> Table:
        """Return the best once some rows are listed, from the size `least` on."""
        tables, buffer, values = [best], row_buffer(packed), np.empty((1, packed.dimension))
        if len(best.values) == count:
            least = max(least, abs(best.values[-1]))
        for x in rows.tolist():
            write_rows(packed, buffer, x, values)
            [zs] = np.nonzero(abs(values[0]) > max(least - TIE, self.state.precision.noise))
            if len(zs) > count:  # X comes before Y as I does before Z, so ties are in order already
                zs = zs[np.argsort(ranks(values[0, zs]), kind="stable")[:count]]
                least = abs(values[0, zs[-1]])
            tables.append(Table(letters_in_row(x, zs, self.num_qubits), values[0, zs]))
        return Table.joined(tables).largest(count)

    def _with_maxima(
        self, best: Table, count: int, packed: Packed, rows: Array, maxima: Array
    ) -> Table:
        """Do the same for those rows that matter, given the largest value of each."""
        order = np.argsort(ranks(maxima), kind="stable")
        least = maxima[order[count - 1]] - _ORBIT_ROUNDING if len(order) >= count else 0.0
        while len(order := order[self._could_enter(best, count, rows[order], maxima[order])]):
            own, order = np.split(order, [_LISTED_AT_ONCE if len(best.values) else 1])
            best = self._with_rows(best, count, packed, rows[own], least)
            order = order[maxima[order] > least - TIE]
        return best

    def largest(self, count: int, work: Work) -> Table:
        """Search the rows, those with the highest bounds first."""
        settings, job, bounds = work.settings, MaximaJob(self._data), self._bounds()
        best = Table.identity(self.num_qubits).rows(slice(0))
        maxima, orbit = np.full(len(bounds), np.nan), self._rows_in_an_orbit
        if len(bounds) / orbit * job.row_seconds < _LEAST_SECONDS_TO_SPLIT:
            waiting, size = np.arange(len(bounds)), len(bounds)
        else:
            waiting, size = np.argsort(ranks(bounds), kind="stable"), _FIRST_ROWS

        def advance(rows: int) -> None:
            work.progress.advance(rows * job.row_seconds)

        with connect(settings.executor, job) as pool:
            while len(waiting):
                work.progress.expect(len(waiting) / orbit * job.row_seconds)
                rows, waiting = np.sort(waiting[:size]), waiting[size:]
                least = representatives(rows, self.num_qubits, self.symmetry)
                new = np.flatnonzero(np.bincount(least[np.isnan(maxima[least])]))
                listed = Rows(len(new), new)
                maxima[new] = moments_by_group(job, listed, settings.threads, pool, advance)[:, 0]
                best = self._with_maxima(best, count, job.packed(), rows, maxima[least])
                waiting = waiting[self._could_enter(best, count, waiting, bounds[waiting])]
                if len(waiting) / orbit * len(bounds) > 4**settings.max_qubits:
                    check_size(self.num_qubits, settings.max_qubits)
                size *= _GROWTH
        return best

    def _drawn_rows(self, count: int, rng: np.random.Generator) -> Array:
        data = self._data
        if self.is_pure:
            t, u = drawn_from(np.cumsum(probabilities(data)), 2 * count, rng).reshape(2, -1)
            return np.asarray(t ^ u)
        is_matrix = self.state.is_matrix
        # The squared norm of each of rho's rows; for rho = A A^dagger, without forming it.
        left = data if is_matrix else data @ (data.conj().T @ data)
        norms = np.maximum(np.einsum("ij,ij->i", left, data.conj()).real, 0)
        rows = drawn_from(np.cumsum(norms), count, rng)
        for row, places in _grouped(rows):
            entries = data[row] if is_matrix else data @ data[row].conj()
            rows[places] ^= drawn_from(np.cumsum(probabilities(entries)), len(places), rng)
        return rows

    def sample(self, count: int, rng: np.random.Generator, work: Work) -> Table:
        """Draw the rows, and then compute each of them once."""
        groups, uniforms = _grouped(self._drawn_rows(count, rng)), rng.random(count)
        packed, seconds = pack(self._data, np.float64), costs.STORED_STRING * len(self._data)
        found = Table(np.empty((count, self.num_qubits), np.uint8), np.empty(count))

        def draw(group: tuple[int, Array]) -> None:
            x, places = group
            values = _row(packed, x)
            cumulative = np.cumsum(np.square(values))
            zs = np.searchsorted(cumulative[:-1], uniforms[places] * cumulative[-1], side="right")
            found.letters[places] = letters_in_row(x, zs, self.num_qubits)
            found.values[places] = values[zs]

        work.progress.expect(len(groups) * seconds)
        threads = thread_count(work.settings.threads, len(groups) * seconds)
        run_on_threads(draw, groups, lambda *_: work.progress.advance(seconds), threads)
        return found


def _grouped(numbers: Array) -> list[tuple[int, Array]]:
    """Return each different number, and where it stands."""
    order = np.argsort(numbers, kind="stable")
    different, starts = np.unique(numbers[order], return_index=True)
    return list(zip(different.tolist(), np.split(order, starts[1:]), strict=True))


def _beside(stabilizer: Pauli, num_qubits: int) -> Images:
    """Return the strings that act on the other qubits, once `removals` has sliced one away."""
    pivot = (stabilizer.x or stabilizer.z).bit_length() - 1
    mend = Pauli(0, 1 << pivot) if stabilizer.x else Pauli(1 << pivot, 0)

    def commuting(pauli: Pauli) -> Pauli:
        return pauli if pauli.commutes(stabilizer) else pauli.times(mend)

    others = on_qubits(qubit for qubit in range(num_qubits) if qubit != pivot)
    return [(commuting(x), commuting(z)) for x, z in others]


def reduced_spectrum(state: Density) -> Spectrum:
    """Return a vector's spectrum in blocks that have no factors and no stabilizers."""
    vector, tolerance, size = state.data, state.precision.tolerance(), state.num_qubits
    if not size:
        return Spectrum()
    if len(factors := split_factors(vector, tolerance)) > 1:
        return Spectrum.joined(
            [
                reduced_spectrum(state._replace(data=factor.take(vector))).mapped(
                    on_qubits(bit.bit_length() - 1 for bit in factor.basis)
                )
                for factor in factors
            ]
        )
    for stabilizer, half in removals(vector, tolerance):
        rest = reduced_spectrum(state._replace(data=half.take(vector)))
        return Spectrum.joined([Spectrum([], [stabilizer]), rest.mapped(_beside(stabilizer, size))])
    return Spectrum.of(DenseStrings(state))
