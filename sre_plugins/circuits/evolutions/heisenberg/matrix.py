"""An operator as a dense matrix on the wires that it has reached so far.

Gates act on each column as on a state of its own, so a tape runs all of them on a few columns that
stay in the cache. Done once more to the adjoint, whose adjoint is then taken, that gives
G O G^dagger.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from ....core import costs
from ....core.factor import Factor
from ....core.kernel.lanes import LANES
from ....core.operators.factors import ListedFactor
from ....core.operators.terms import coefficients_in_row
from ....core.running.threads import run_on_threads, thread_count
from ....core.vectors import Array, blocks
from ....gates.operations import Operation, OperatorPreparation
from ...simplify.fusion import Fuser
from ...subcircuit import Subcircuit
from ..amplitudes import Amplitudes
from ..interface import OfAnOperator
from ..tape import Tape, fits_on_a_tape


def seconds_for_a_gate(num_qubits: int) -> float:
    """Return the cost of one gate on both sides of a matrix."""
    return 2 * costs.taped_gate(2**num_qubits, LANES) * 2.0**num_qubits / LANES


class OperatorMatrix(OfAnOperator):
    """The evolution that can run any gates on a few wires."""

    def __init__(self, subcircuit: Subcircuit) -> None:
        self._precision, self._threads = subcircuit.precision, subcircuit.request.settings.threads
        self._fuser, self._bit_of = Fuser(self._precision, ()), dict[int, int]()
        self._matrix: Array = np.ones((1, 1), complex)

    def apply(self, operation: Operation) -> None:
        """Take one operation. Gates wait, so that they can be fused and run together."""
        if isinstance(operation, OperatorPreparation):
            self._add_wires(operation.qubits, operation.terms.matrix())
        else:
            self._fuser.add(operation)

    def _add_wires(self, wires: Sequence[int], matrix: Array) -> None:
        self._matrix = np.kron(matrix, self._matrix)
        self._bit_of.update(zip(wires, itertools.count(len(self._bit_of))))

    def _adjoint_after(self, tape: Tape) -> Array:
        """Return (G O)^dagger, for the gates G of a tape."""
        size, adjoint = len(self._matrix), np.empty_like(self._matrix)
        lanes = LANES if size >= LANES else 1

        def run(own: slice) -> None:
            columns = self._matrix[:, own]
            states = np.stack([columns.real, columns.imag], axis=1)
            tape.run(states.reshape(1, -1), lanes, np.ones((lanes, 1)))
            adjoint[own].real, adjoint[own].imag = states[:, 0].T, -states[:, 1].T

        seconds = len(tape) * seconds_for_a_gate(len(self._bit_of))
        threads = thread_count(self._threads, seconds)
        run_on_threads(run, blocks(size, lanes), lambda *_: None, threads)
        return adjoint

    def _run(self, gates: list[Operation]) -> None:
        if new := sorted({wire for gate in gates for wire in gate.qubits}.difference(self._bit_of)):
            self._add_wires(new, np.eye(1 << len(new)))
        for is_taped, run in itertools.groupby(gates, fits_on_a_tape):
            if is_taped:
                tape = Tape(self._matrix.size)
                for gate in run:
                    tape.add(gate, self._bit_of)
                for _ in range(2):
                    self._matrix = self._adjoint_after(tape)
            else:
                rows = {wire: len(self._bit_of) + bit for wire, bit in self._bit_of.items()}
                amplitudes = Amplitudes(self._matrix.reshape(-1), rows, self._bit_of)
                for gate in run:
                    amplitudes.apply(gate)
                self._matrix = amplitudes.settled().reshape(self._matrix.shape)

    def factors(self, wires: Sequence[int] | None) -> list[Factor]:
        """Return all coefficients."""
        fuser, self._fuser = self._fuser, Fuser(self._precision, ())
        self._run([*fuser.finished, *fuser.unfinished()])
        sizes, indices = np.empty(self._matrix.shape), np.arange(len(self._matrix))
        for x in indices:
            sizes[x] = abs(coefficients_in_row(self._matrix[indices ^ x, indices]))
        return [ListedFactor(sizes.reshape(-1), len(self._bit_of), self._precision)]
