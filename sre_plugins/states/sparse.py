"""The form of a state with few amplitudes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core import costs
from ..core.density import WIDEST_MATRIX, Density
from ..core.factor import Factor
from ..core.mps.compression import compressed
from ..core.running.memory import require_memory, require_room_for_state
from ..core.schmidt import Schmidt
from ..core.sparse.factor import SparseFactor
from ..core.sparse.strings import BYTES_PER_PAIR, numbered
from ..core.sparse.writing import chain_of_strings, spanning_rows
from ..core.strings.sparse import SparseStrings, spanned_spectrum
from ..core.strings.spectrum import Spectrum
from ..core.sums.exact import ONE_CHUNK_QUBITS
from ..core.vectors import Array
from ..gates.matrices import CONTROLLED_X, PAULI_X
from ..gates.operations import Operation, Preparation, Unitary
from .chains import chain_written_on
from .plans import Choice, Decision, FactorPlan
from .request import Request
from .source import Form, Source, Start
from .validation import checked

SPARSE = "sparse"
WIDEST_QUICK_VECTOR = 12
_WIDEST_PREPARED_SPAN = 20
_LEAST_SPARSENESS = 64  # of the vector's length over the number of amplitudes


def bits_of(indices: Array, num_qubits: int) -> Array:
    """Return a row of booleans for each little-endian index."""
    return np.asarray(np.asarray(indices, np.int64)[:, None] >> np.arange(num_qubits) & 1 == 1)


def is_sparse(amplitudes: int, num_qubits: int) -> bool:
    """Tell whether so many amplitudes are better held as their list than in a vector."""
    return num_qubits > WIDEST_QUICK_VECTOR and _LEAST_SPARSENESS * amplitudes < 1 << num_qubits


def _indices(bits: Array) -> Array:
    return np.asarray(bits @ (1 << np.arange(bits.shape[1])))


@dataclass
class SparseForm(Form):
    """The `Form` of some amplitudes.

    Attributes:
        bits: A row of booleans for each of their different strings, with a column for each qubit.
    """

    bits: Array
    amplitudes: Array
    method = SPARSE

    def vector(self, amplitudes: Array | None = None) -> Array:
        """Return the whole vector, as given or with other amplitudes."""
        own = self.amplitudes if amplitudes is None else amplitudes
        require_room_for_state(self.bits.shape[1], mixed=False)
        vector = np.zeros(1 << self.bits.shape[1], own.dtype)
        vector[_indices(self.bits)] = own
        return vector

    def _across_cut(self, amplitudes: Array, rows: Array, kept: Sequence[int], size: int) -> Any:
        """Return the state as a sparse matrix, with a column for each string of the rest."""
        from scipy.sparse import csr_array

        columns = numbered(np.delete(self.bits, kept, axis=1))
        return csr_array((amplitudes, (rows, columns)), (size, columns.max() + 1))

    def _subsystem(self, request: Request, kept: list[int]) -> Factor:
        """Return the density matrix of some qubits, between only the strings that they hold."""
        rows = numbered(self.bits[:, kept])
        _, firsts = np.unique(rows, return_index=True)
        count, dense_seconds = len(firsts), costs.dense_sum(min(len(kept), 64), is_pure=False)
        if len(kept) <= ONE_CHUNK_QUBITS or dense_seconds < costs.SPARSE_PAIR * count**2:
            request.check_dense_size(len(kept), is_pure=False)
            return self.reduced(request)
        state = checked(self.amplitudes, request.validate)
        if count == 1:
            return state._replace(data=np.array([1.0, 0.0]))
        what = f"The state of {len(kept)} of these qubits"
        require_memory(BYTES_PER_PAIR * count**2, what, "Keep fewer.")
        tall = self._across_cut(state.data.astype(complex), rows, kept, count)
        matrix = (tall @ tall.conj().T).toarray(order="C")
        return SparseFactor(self.bits[firsts][:, kept], matrix / matrix.trace(), state.precision)

    def _whole(self, request: Request) -> Factor:
        state = checked(self.amplitudes, request.validate)
        [present] = np.nonzero(state.data)
        if len(present) == 1:
            return state._replace(data=np.array([1.0, 0.0]))
        factor = SparseFactor(self.bits[present], state.data[present], state.precision)
        return factor.dense() if request.goal and factor.is_cheaper_to_sample else factor

    def decide(self, request: Request) -> Decision:
        """Return the whole state or that of the kept qubits. One string alone stands as |0>."""
        kept = list(request.qubits(size := self.bits.shape[1]))
        factor = self._whole(request) if len(kept) == size else self._subsystem(request, kept)
        plan = FactorPlan(factor, request)
        sorting = 0.0
        if isinstance(factor, SparseFactor) and plan.own_sum:
            sorting = factor.seconds_to_sort
        return Decision([plan], [Choice(SPARSE, seconds=sorting)])

    def reduced(self, request: Request) -> Density:
        """Return the state of the kept qubits."""
        state, size = checked(self.amplitudes, request.validate), self.bits.shape[1]
        kept = list(request.qubits(size))
        if len(kept) == size:
            return state._replace(data=self.vector(state.data)).subsystem(kept)
        require_room_for_state(len(kept), mixed=False)
        tall = self._across_cut(state.data, _indices(self.bits[:, kept]), kept, 1 << len(kept))
        if len(kept) > WIDEST_MATRIX and tall.shape[1] < tall.shape[0]:
            what = f"The state of {len(kept)} of these qubits"
            require_memory(64 * tall.shape[0] * tall.shape[1], what, "Keep fewer.")
            return state._replace(data=tall.toarray())
        require_room_for_state(len(kept), mixed=True)
        return state._replace(data=(tall @ tall.conj().T).toarray())

    def schmidt(self, request: Request) -> list[Schmidt]:
        """Return the Schmidt values between the strings that occur on each side."""
        state = checked(self.amplitudes, request.validate)
        kept = list(request.qubits(self.bits.shape[1]))
        rows = numbered(self.bits[:, kept])
        matrix = self._across_cut(state.data, rows, kept, rows.max() + 1)
        require_memory(64 * matrix.shape[0] * matrix.shape[1], "This cut", "Choose a smaller side.")
        return [Schmidt(np.linalg.svd(matrix.toarray(), compute_uv=False), state.precision)]

    def spectrum(self, request: Request) -> Spectrum:
        """Return a vector on the strings' span, which CX gates spread out, or else their list."""
        kept = list(request.qubits(size := self.bits.shape[1]))
        if len(kept) <= ONE_CHUNK_QUBITS:
            return super().spectrum(request)
        state = checked(self.amplitudes, request.validate)
        bits = self.bits[:, [*kept, *sorted(set(range(size)).difference(kept))]]
        if len(kept) == size and (span := spanning_rows(bits, WIDEST_QUICK_VECTOR)) is not None:
            return spanned_spectrum(bits, state, span)
        return Spectrum.of(SparseStrings(bits, state.data, len(kept), state.precision))

    def start(self, wires: Sequence[int], spare: int, request: Request) -> Start | None:
        """Write a small vector that CX gates spread out, or for a wide span a chain."""
        if len(wires) <= WIDEST_QUICK_VECTOR:
            return None
        state = checked(self.amplitudes, request.validate)
        if (span := spanning_rows(self.bits, _WIDEST_PREPARED_SPAN)) is None:
            tensors = chain_of_strings(self.bits[:, np.argsort(wires)], state.data)
            chain = compressed(tensors, state.precision)
            return Start(chain_written_on(sorted(wires), chain.tensors), chain.precision)
        vector = np.zeros(1 << len(span), state.data.dtype)
        vector[_indices((self.bits ^ self.bits[0])[:, list(span)])] = state.data
        operations: list[Operation] = []
        if span:
            operations.append(Preparation("initial", tuple(wires[q] for q in span), vector))
        for pivot, row in span.items():
            targets = [wires[q] for q in np.flatnonzero(row).tolist() if q != pivot]
            operations += [Unitary("cx", (wires[pivot], each), CONTROLLED_X) for each in targets]
        operations += [
            Unitary("x", (wires[q],), PAULI_X) for q in np.flatnonzero(self.bits[0]).tolist()
        ]
        return Start(operations, state.precision)


def sparse_source(bits: Array, amplitudes: Array) -> Source:
    """Return the source of the amplitudes of some different strings."""
    form = SparseForm(bits, amplitudes)
    return Source(bits.shape[1], form.vector, form=form)
