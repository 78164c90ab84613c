"""The strings of a Gaussian state, which are sets of Majorana operators.

The product of 2 m operators in rising order has the value (-i)^m Pf(G). The even sets of a stretch
of modes are all of its strings. With the extra mode of `gaussian/register.py`, those of a stretch
from qubit 0 may also hold that mode's second operator, which makes their number even.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...errors import TooLargeError
from .. import costs
from ..density import WIDEST_MATRIX, Density
from ..gaussian.covariance import majoranas, restricted
from ..gaussian.dense import pfaffian
from ..gaussian.independent import draw_sets
from ..gaussian.register import Register
from ..paulis import Pauli
from ..running.threads import one_blas_thread
from ..vectors import blocks
from .dense import DenseStrings
from .spectrum import USUAL_SAMPLES, Spectrum, Work
from .table import Table, letters_of

_WIDEST_QUICK_DENSE, _WIDEST_SEARCHED_VECTOR, _SAMPLES_AT_ONCE = 8, 24, 32


@dataclass(eq=False)
class GaussianStrings:
    """The `Strings` of a stretch of qubits."""

    register: Register
    stretch: range

    @property
    def num_qubits(self) -> int:
        """How many qubits they act on."""
        return len(self.stretch)

    @property
    def is_pure(self) -> bool:
        """Whether it is the whole of a pure state."""
        return self.register.is_pure and self.num_qubits == len(self.register.modes)

    def dense(self) -> Density:
        """Return the state of the stretch."""
        return self.register.reduced(self.stretch)

    def search_seconds(self) -> float:
        """Return the cost of searching its dense state."""
        is_possible = self.num_qubits <= (
            _WIDEST_SEARCHED_VECTOR if self.is_pure else WIDEST_MATRIX
        )
        return costs.dense_sum(self.num_qubits, is_pure=self.is_pure) if is_possible else math.inf

    def draw_seconds(self) -> float:
        """Return the cost of the samples."""
        return USUAL_SAMPLES * (1e-4 + 10 * costs.gaussian_string(self.num_qubits))

    def largest(self, count: int, work: Work) -> Table:
        """Search its dense state, since no bound is known for a part of a set."""
        if math.isinf(self.search_seconds()):
            raise TooLargeError(
                f"The largest strings of a Gaussian state are found for up to {WIDEST_MATRIX} "
                f"qubits, or {_WIDEST_SEARCHED_VECTOR} of a whole pure one, and here are "
                f"{self.num_qubits}. Keep fewer with qubits=, or use sample_paulis."
            )
        return DenseStrings(self.dense()).largest(count, work)

    @one_blas_thread
    def sample(self, count: int, rng: np.random.Generator, work: Work) -> Table:
        """Draw sets, and multiply their operators."""
        register = self.register
        operators = majoranas(register.modes[qubit] for qubit in self.stretch)
        paulis = [
            Pauli.hermitian(1 << k, (1 << k + is_y) - 1)
            for k in range(self.num_qubits)
            for is_y in (0, 1)
        ]
        if register.has_extra_mode:  # its Y and the Z of an odd string give i X, and X counts as 1
            operators, paulis = [1, *operators], [Pauli(phase=1), *paulis]
        matrix, strings, values = restricted(register.covariance, operators), [], []
        work.progress.expect(count)
        for own in blocks(count, _SAMPLES_AT_ONCE):
            for is_inside in draw_sets(matrix, own.stop - own.start, rng)[0]:
                inside = np.flatnonzero(is_inside).tolist()
                product = functools.reduce(Pauli.times, (paulis[k] for k in inside), Pauli())
                strings.append(product.turned(len(inside) // 2))
                values.append(strings[-1].sign * pfaffian(matrix, inside))
            work.progress.advance(own.stop - own.start)
        return Table(letters_of(strings, self.num_qubits), np.array(values))


def gaussian_spectrum(register: Register, qubits: Sequence[int]) -> Spectrum:
    """Return that of some qubits. Unless they form a stretch, they must be few."""
    stretch = range(min(qubits), max(qubits) + 1)
    is_served = len(stretch) == len(qubits) and not (register.has_extra_mode and stretch.start)
    if is_served and len(qubits) > _WIDEST_QUICK_DENSE:
        return Spectrum.of(GaussianStrings(register, stretch), np.argsort(qubits).tolist())
    return Spectrum.of(DenseStrings(register.reduced(qubits)))
