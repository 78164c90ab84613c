"""The frame's inner state: small dense blocks, and qubits in |0> that are called fresh.

A gate that is no Clifford acts through the inner Pauli strings C^-1 P C. If one of them flips a
fresh qubit, C can be changed so that it acts on that qubit alone, which starts a new block (Liu and
Clark, arXiv:2412.17209). Otherwise the blocks that it meets are merged. Afterwards a block is split
into its tensor factors, and each stabilizer that it has makes one of its qubits fresh again.
"""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ....core import costs
from ....core.density import Density
from ....core.paulis import POWERS_OF_I, Pauli, set_bits
from ....core.reduction.factors import split_factors
from ....core.reduction.stabilizers import removals
from ....core.rounding import DOUBLE, SINGLE, Precision
from ....core.running.memory import state_bytes
from ....core.vectors import Array, Slice, normalised, squared_norm, walsh_matrix, xor_span
from ....errors import zero_state
from ..gates import PauliSum, rotate_in_place
from ..interface import UnsuitedError
from ..meter import Meter, Size
from .tableau import Clifford

# Up to this size, all expectation values cost less than a search for stabilizers.
_LARGEST_LISTED = 6
# Larger blocks are searched only before they grow, when they are read, and after so many gates.
_LARGEST_SEARCHED_AT_ONCE = 8
_MOST_GATES_BETWEEN_SEARCHES = 32
# The norm that one gate's rounding may add to a block.
_GATE_ERRORS = {DOUBLE: DOUBLE.noise, SINGLE: 2 * SINGLE.epsilon}
# A block that is searched after every gate may lose at most so many gates' rounding at once. More
# would erase a weak coupling that follows a long history.
_MOST_GATE_ERRORS_AT_ONCE = 8


@dataclass(eq=False)
class Block:
    """A normalised vector on some inner qubits. Once searched, the vector may be shared.

    Attributes:
        allowance: The norm that may still be discarded as rounding. Each gate adds to it, and
            whatever is discarded is taken from it.
        gates_since_search: How many gates it has had since it was searched for factors and
            stabilizers.
        is_new: Whether no gate has acted on it yet.
    """

    qubits: list[int]
    state: Density
    allowance: float = 0.0
    gates_since_search: int = 0
    is_new: bool = False

    @property
    def vector(self) -> Array:
        """The amplitudes, with `qubits[0]` as the lowest bit."""
        return self.state.data

    def own(self, inner: Pauli) -> Pauli:
        """Return an inner string's factors of X and Z on this block, with the whole phase."""
        return inner.gather(self.qubits)


def _stabilizer(vector: Array, tolerance: float, meter: Meter) -> Pauli | None:
    if len(vector) > 1 << _LARGEST_LISTED:
        return next((pauli for pauli, _ in removals(vector, tolerance, meter.spend)), None)
    # The row kernel would do this too, but takes seconds to compile on a first use.
    indices = np.arange(len(vector))
    values = (vector[indices[:, None] ^ indices].conj() * vector) @ walsh_matrix(len(vector))
    for x, z in np.argwhere(abs(values) > 1 - 1e-8)[1:].tolist():
        value = values[x, z] * POWERS_OF_I[Pauli.hermitian(x, z).phase]
        pauli = Pauli.hermitian(x, z, bool(value.real < 0))
        if squared_norm(PauliSum([(0.5, Pauli()), (-0.5, pauli)])(vector)) <= tolerance**2:
            return pauli
    return None


def _tensor_product(vectors: Sequence[Array]) -> Array:
    """Return the product, with the first vector on the lowest bits."""
    product = np.asarray(vectors[-1] if vectors else [1], np.complex128)
    for vector in reversed(vectors[:-1]):  # the last ones are the small ones
        product = np.multiply.outer(product, vector).reshape(-1)
    return product


def quarter_turn(start: Pauli, end: Pauli) -> Pauli:
    """Return the axis whose quarter turn, (1 + end start) / sqrt 2, takes `start` to `end`."""
    return end.times(start).turned(1)


def turned(vector: Array, axis: Pauli) -> Array:
    """Return exp(-i pi/4 axis) vector."""
    return PauliSum([(math.sqrt(0.5), Pauli()), (-1j * math.sqrt(0.5), axis)])(vector)


class Blocks:
    """The blocks, kept as small as they can be by trading qubits with the Clifford.

    Args:
        limit: The most qubits that one block may have.

    Attributes:
        may_outgrow: Whether the circuit could need a larger block.
    """

    def __init__(self, clifford: Clifford, limit: int, precision: Precision, meter: Meter) -> None:
        self._clifford, self._limit, self._largest_size = clifford, limit, 0
        self.precision, self.meter, self.may_outgrow = precision, meter, True
        self._gate_error = _GATE_ERRORS[precision]
        self._largest_allowance = precision.tolerance()
        self._block_of: dict[int, Block] = {}
        self.in_blocks = 0  # the inner qubits that are not fresh, as bits

    def _add(self, qubits: Sequence[int], vector: Array, allowance: float) -> Block:
        allowance = min(max(allowance, 0.0), self._largest_allowance)
        block = Block(list(qubits), Density(vector, self.precision), allowance)
        self._block_of.update(dict.fromkeys(qubits, block))
        self.in_blocks |= sum(1 << qubit for qubit in qubits)
        return block

    def touched(self, support: int) -> list[Block]:
        """Return the blocks that hold any of some inner qubits, given as bits."""
        return list({self._block_of[qubit]: None for qubit in set_bits(support & self.in_blocks)})

    def simplified(self) -> list[Block]:
        """Return all blocks, none of which has a factor or a stabilizer."""
        for block in dict.fromkeys(self._block_of.values()):
            if block.gates_since_search:
                self._simplify(block)
        return list(dict.fromkeys(self._block_of.values()))

    def value(self, outer: Pauli) -> float:
        """Return the expectation value of a Hermitian outer string."""
        inner = self._clifford.inner(outer)
        if inner.x & ~self.in_blocks:
            return 0.0
        value = complex(1j**inner.phase)
        for block in self.touched(inner.support):
            image = PauliSum([(1, block.own(inner)._replace(phase=0))])(block.vector)
            value *= complex(np.einsum("i,i", block.vector.conj(), image))
        return value.real

    def certain_value(self, outer: Pauli) -> int:
        """Return an outer string's value if the fresh qubits alone fix it at 1 or -1, else 0."""
        inner = self._clifford.inner(outer)
        return 0 if inner.x or inner.z & self.in_blocks else inner.sign

    def insert(self, vector: Array) -> range:
        """Add a state on new qubits, whose inner and outer numbers are returned."""
        self._check_size(len(vector).bit_length() - 1)
        qubits = self._clifford.new_qubits(len(vector).bit_length() - 1)
        self._simplify(self._add(qubits, vector, 2 * self._gate_error))
        return qubits

    def _check_size(self, size: int) -> None:
        if size > self._limit:
            raise UnsuitedError(f"needs a block of {size} qubits, above the limit of {self._limit}")
        self.meter.spend(costs.FRAME_AMPLITUDE * 2**size, state_bytes(size, mixed=False))
        if size > self._largest_size and self.may_outgrow:
            error = UnsuitedError(f"is heading for a block of over {self._limit} qubits")
            self._largest_size, self.meter.size = size, Size(size, self._limit, error)

    def _start_block(self, outer: Pauli) -> None:
        """If a Hermitian string moves a fresh qubit, make it Y on that one alone, a new block.

        Gates controlled by a qubit in |0> change nothing. With Y, a real state stays real.
        """
        inner = self._clifford.inner(outer)
        if moved := inner.x & ~self.in_blocks:
            bit = moved & -moved
            fixed = self._clifford.outer(Pauli(0, bit))
            own = self._clifford.outer(Pauli.hermitian(bit, inner.z & bit))
            self._clifford.flip_sign(fixed, outer.times(own))
            if not inner.z & bit:
                self._clifford.turn(fixed)
            self._add([bit.bit_length() - 1], np.array([1, 0], np.complex128), 0.0).is_new = True

    def _merged(self, outers: Sequence[Pauli]) -> tuple[Block, list[Pauli]]:
        """Return one block on which some outer strings act, and how they do."""
        while True:
            for outer in outers:
                self._start_block(Pauli.hermitian(outer.x, outer.z))
            inners = [self._clifford.inner(outer) for outer in outers]
            blocks = self.touched(functools.reduce(int.__or__, (p.support for p in inners), 0))
            unsearched = [block for block in blocks if block.gates_since_search]
            if len(blocks) < 2 or not unsearched:
                break
            for block in unsearched:
                self._simplify(block)
        if len(blocks) != 1:
            # New qubits go last, where they are the first to be given back.
            blocks.sort(key=lambda block: block.is_new)
            self._check_size(sum(len(block.qubits) for block in blocks))
            vector = _tensor_product([block.vector for block in blocks])
            qubits = [qubit for block in blocks for qubit in block.qubits]
            blocks = [self._add(qubits, vector, sum(block.allowance for block in blocks))]
        return blocks[0], [blocks[0].own(inner) for inner in inners]

    def act(
        self,
        outers: Sequence[Pauli],
        action: Callable[[Array, list[Pauli]], Array],
        scale: float = 0.0,
    ) -> float:
        """Apply a linear function of some outer strings, and return the norm that it left.

        Args:
            action: Takes a block's vector, and the strings as they act on it.
            scale: The size of its terms. If they cancel to their rounding, the state is zero.
        """
        block, own = self._merged(outers)
        vector = action(block.vector, own)
        norm = math.sqrt(squared_norm(vector))
        if norm <= scale * self.precision.gate_rounding:
            raise zero_state()
        vector *= 1 / norm
        self._count_gate(block, vector)
        return norm

    def rotate(self, outer: Pauli, angle: float) -> None:
        """Apply exp(i angle P) for a Hermitian outer string."""
        block, [own] = self._merged([outer])
        self.meter.spend(costs.FRAME_AMPLITUDE * len(block.vector))
        # A copy costs more than the gate, so only the first gate after a search makes one.
        vector = block.vector if block.gates_since_search else normalised(block.vector)
        rotate_in_place(vector, own, angle)
        self._count_gate(block, vector)

    def _count_gate(self, block: Block, vector: Array) -> None:
        """Give a block its vector after one more gate, and search it when that is due."""
        gates = block.gates_since_search + 1
        block = self._add(block.qubits, vector, block.allowance + self._gate_error)
        block.gates_since_search = gates
        if len(block.qubits) <= _LARGEST_SEARCHED_AT_ONCE or gates > _MOST_GATES_BETWEEN_SEARCHES:
            self._simplify(block)

    def _simplify(self, block: Block) -> None:
        """Split a block into its factors, and free a qubit for each stabilizer."""
        waiting = [block]
        while waiting:
            block = waiting.pop()
            self.meter.spend(
                costs.FRAME_SEARCH + costs.FRAME_SEARCHED_AMPLITUDE * len(block.vector)
            )
            block.gates_since_search, tolerance = 0, block.allowance
            if len(block.qubits) <= _LARGEST_SEARCHED_AT_ONCE:
                tolerance = min(tolerance, _MOST_GATE_ERRORS_AT_ONCE * self._gate_error)
            factors = split_factors(block.vector, tolerance) if len(block.qubits) > 1 else []
            if len(factors) > 1:
                waiting += self._split(block, factors)
            elif block.qubits and (stabilizer := _stabilizer(block.vector, tolerance, self.meter)):
                waiting.append(self._release(block, stabilizer))

    def _split(self, block: Block, factors: Sequence[Slice]) -> list[Block]:
        """Replace a block by its factors, which share what is left of its allowance."""
        vectors = [factor.take(block.vector) for factor in factors]
        product = _tensor_product(vectors)
        whole = block.vector[xor_span(bit for factor in factors for bit in factor.basis)]
        whole -= np.einsum("i,i", product.conj(), whole) * product
        per_qubit = (block.allowance - math.sqrt(squared_norm(whole))) / len(block.qubits)
        blocks = []
        for factor, vector in zip(factors, vectors, strict=True):
            qubits = [block.qubits[bit.bit_length() - 1] for bit in factor.basis]
            blocks.append(self._add(qubits, vector, per_qubit * len(qubits)))
        return blocks

    def _release(self, block: Block, stabilizer: Pauli) -> Block:
        """Turn a stabilizer into Z on one qubit, which is then fresh, and return the rest."""
        place = stabilizer.support.bit_length() - 1
        bit, vector = 1 << place, block.vector
        x, z = Pauli(bit, 0), Pauli(0, bit)
        if stabilizer == z:
            axes = []
        elif stabilizer.commutes(z):  # a quarter turn cannot reach Z, so rotate through X
            axes = [quarter_turn(stabilizer, x), quarter_turn(x, z)]
        else:
            axes = [quarter_turn(stabilizer, z)]
        for axis in axes:
            vector = turned(vector, axis)
        # C takes the inverse of those gates on its inner side.
        for axis in [self._clifford.outer(axis.spread(block.qubits)) for axis in reversed(axes)]:
            self._clifford.turn(axis, -1)
        qubits = block.qubits.copy()
        fresh = qubits.pop(place)
        del self._block_of[fresh]
        self.in_blocks ^= 1 << fresh
        kept, discarded = vector.reshape(-1, 2, bit).swapaxes(0, 1)
        allowance = block.allowance - math.sqrt(squared_norm(discarded))
        return self._add(qubits, normalised(kept.ravel()), allowance)
