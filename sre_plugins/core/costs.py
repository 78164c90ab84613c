"""Roughly how many seconds each kind of work takes one core.

Methods are chosen by these figures, and never by a clock, so one input always gets the same
method. They also size tasks and drive the progress bar. A factor of two in any of them is harmless.
"""

from collections.abc import Iterable

# One Pauli string of a pure state, at an order that needs no logarithm.
PAULI_STRING = 5e-10
# One string when its signed value is stored, or its gradient is wanted.
STORED_STRING = 3e-9
# The estimator of a vector, for each amplitude.
SAMPLED_AMPLITUDE = 5e-7
# The upkeep of measuring any factor, however small.
FACTOR = 1e-4
# Building a dense state from another form, for each byte of working memory.
BUILT_BYTE = 2e-9

# A vector's evolution, for each amplitude: one gate, and one search for stabilizers at the end.
VECTOR_GATE, VECTOR_SEARCH = 3e-9, 4e-7
# The Clifford frame: the upkeep of a gate that is no Clifford, and one amplitude of one pass.
FRAME_GATE, FRAME_AMPLITUDE = 2e-4, 3e-9
# Searching a block for factors and stabilizers: its upkeep, and each amplitude.
FRAME_SEARCH, FRAME_SEARCHED_AMPLITUDE = 3e-4, 1e-7
# Testing one candidate for a stabilizer, for each amplitude.
STABILIZER_CANDIDATE = 1e-7
# Handing any gate to a vector or a frame; and fusing, laying out and handing it to another method.
PLAIN_GATE, SIMPLIFIED_GATE = 1e-5, 1e-5
# One matchgate of a Gaussian state.
MATCHGATE = 3e-4
# A sparse state: sorting one pair of its strings, correlating two, and one transformed value.
SPARSE_PAIR, SPARSE_CORRELATION, SPARSE_VALUE = 2e-7, 1e-8, 4e-8
# An operator's list of strings: one gate on one string, and one string's share of the entropy.
LISTED_GATE, LISTED_SHARE = 3e-7, 2e-8


def dense_sum(num_qubits: int, *, is_pure: bool) -> float:
    """The exact sum over all strings of a vector or a density matrix."""
    return PAULI_STRING * 4.0**num_qubits * (1 if is_pure else 10)


def dense_load(num_qubits: int, kept: int, *, is_pure: bool) -> float:
    """Checking a vector or a density matrix, and tracing out all but some of its qubits."""
    if not is_pure:
        return 2e-8 * 4.0**num_qubits + 2e-11 * 8.0 ** min(num_qubits, 10)
    return 2.0**num_qubits * (1e-8 if kept == num_qubits else 3e-8 + 2e-10 * 2.0 ** min(kept, 12))


def taped_gate(dimension: int, lanes: int) -> float:
    """One gate of a tape, on one state or on a register's worth of them."""
    return 3e-8 * lanes + 2e-9 * dimension


def row(dimension: int, columns: int, logarithms: int) -> float:
    """One row of the transform.

    Args:
        columns: How many products make one entry of rho: 0 for a vector, whose pass is fused.
        logarithms: How many of the orders need a logarithm of each value.
    """
    return PAULI_STRING * dimension * (1 + 4 * columns + 2 * logarithms)


def batch_member(dimension: int, *, is_pure: bool, in_lanes: bool = False) -> float:
    """One small state of a batch, with its packing."""
    packing = (1e-8 if in_lanes else 1e-7) * dimension
    return packing + PAULI_STRING * dimension**2 * (1 if is_pure else 4)


def contracted_site(left: float, right: float) -> float:
    """One site of the four-copy contraction of a pure chain, given its two bonds."""
    return 3e-4 + 1.5e-10 * float(left * right) ** 5


def chain_run(bonds: Iterable[int], strings: int, bytes_per_value: int) -> float:
    """One run of the chain estimator, given the larger bond at each site."""
    return sum(2e-4 + strings * (5e-7 + 1e-10 * bytes_per_value * bond**3) for bond in bonds)


def pauli_chain_run(bonds: Iterable[int], strings: int) -> float:
    """The same for a chain of Pauli values."""
    return sum(2e-4 + strings * (6e-7 + 2e-8 * bond + 2e-10 * bond**2) for bond in bonds)


def decomposition(rows: int, columns: int) -> float:
    """One decomposition of a complex matrix, with the products that go with it."""
    return 4e-5 + rows * columns * (2.5e-7 + 1.5e-9 * min(rows, columns))


def qr(rows: int, columns: int) -> float:
    """One QR decomposition of a complex matrix, with the products that go with it."""
    return 5e-5 + rows * columns * (3e-8 + 3e-10 * min(rows, columns))


def gaussian_string(modes: int) -> float:
    """Growing one string of a pure Gaussian state, at order 2."""
    return modes * (2e-7 + 1e-8 * modes + 1.5e-10 * modes**2)


def qudit_sum(levels: int, count: int, *, is_pure: bool) -> float:
    """The exact sum over all Weyl operators of some qudits."""
    each = 2e-9 if levels == 3 else 5e-10 * levels * count
    return (each if is_pure else each + 1e-8) * float(levels) ** (2 * count)
