"""Choosing, from all of a part's gates, which swaps to undo and which site each qubit gets."""

import collections
import itertools
import weakref
from collections.abc import Iterator, Sequence

import numpy as np

from ....core.paulis import set_bits
from ....core.sparse.writing import spanning_rows
from ....gates.operations import (
    ChainPreparation,
    Channel,
    Operation,
    OperatorPreparation,
    Preparation,
    Rotation,
    Tableau,
    Unitary,
)
from ...simplify import fusion
from ...simplify.fusion import SwapRule, entangling, is_pair_gate
from ...simplify.simplified import Layout
from ...subcircuit import Subcircuit
from .operators import is_product
from .ordering import Edges, Ordering, best_ordering
from .trotter import local_terms

# What a wide gate is taken to put on each cut through it, unless it is a sum of two products.
_BITS_OF_A_WIDE_GATE = 2
_MOST_BITS = 16  # far beyond any bond that a chain may have

_PREPARATIONS = Preparation | ChainPreparation | OperatorPreparation
_SWAP_RULES = fusion.never, fusion.if_rank_falls, fusion.if_entropy_falls  # the simplest first


def _links(operation: Operation, by_entropy: bool) -> Iterator[tuple[Sequence[int], float]]:
    """Yield sets of qubits that an operation entangles, each with its bits."""
    qubits = operation.qubits
    if isinstance(operation, Unitary) and is_pair_gate(operation):
        strength = entangling(operation.matrix)
        yield qubits, round(strength.entropy if by_entropy else strength.log_rank, 6)
    elif is_product(operation) or isinstance(operation, Channel):
        yield qubits, 1
    elif isinstance(operation, Rotation) and not operation.controls:
        for support in local_terms(operation):
            yield [qubits[k] for k in set_bits(support)], _BITS_OF_A_WIDE_GATE
    elif isinstance(operation, Unitary | Rotation | Tableau | _PREPARATIONS):
        yield qubits, _BITS_OF_A_WIDE_GATE


def _edges(subcircuit: Subcircuit, holds_swap: SwapRule) -> Edges:
    """Return the bits between each pair of qubits, which are numbered by rising wire."""
    qubit_on = {wire: k for k, wire in enumerate(sorted(subcircuit.wires))}
    operations = fusion.on_qubits(subcircuit.fused, qubit_on, holds_swap)
    kept = {
        qubit_on[wire]
        for wire in (subcircuit.wires if subcircuit.request.kept is None else subcircuit.measured)
    }
    final = fusion.final_cliffords(operations, fusion.on_one_side_of(kept))
    edges: dict[tuple[int, int], float] = collections.defaultdict(float)
    for operation in operations:
        if len(operation.qubits) > 1 and operation not in final:
            for qubits, bits in _links(operation, subcircuit.request.truncation.is_permitted):
                for pair in itertools.pairwise(sorted(qubits)):
                    edges[pair] += bits
    return edges


def _bits_of_clifford(gate: Tableau, site_of: dict[int, int]) -> int:
    """Return the log2 of its bond at its middle: the rank of what it carries across, modulo 2."""
    order, size = np.argsort([site_of[wire] for wire in gate.qubits]), len(gate.qubits)
    left, right = (np.concatenate([half, half + size]) for half in np.array_split(order, 2))
    carried = np.asarray(gate.table(), bool)[np.ix_(left, right)]
    rows = spanning_rows(np.vstack([np.zeros(len(right), bool), carried]), _MOST_BITS)
    return _MOST_BITS if rows is None else len(rows)


def _choose(subcircuit: Subcircuit) -> tuple[Layout, float]:
    wires = sorted(subcircuit.wires)
    matrices = {
        op.matrix for op in subcircuit.fused if isinstance(op, Unitary) and is_pair_gate(op)
    }
    # Of the rules that find the same swaps, the simplest is tried.
    rules = {tuple(map(rule, matrices)): rule for rule in reversed(_SWAP_RULES)}
    edges: dict[SwapRule, Edges] = {
        rule: _edges(subcircuit, rule) for rule in _SWAP_RULES if rule in rules.values()
    }
    may_reorder = not any(isinstance(op, ChainPreparation) for op in subcircuit.operations)

    def ordering(rule: SwapRule, may_anneal: bool) -> Ordering:
        return best_ordering(
            len(wires), edges[rule], may_reorder=may_reorder, may_anneal=may_anneal
        )

    rule, *others = edges
    if others:
        rule = min(edges, key=lambda rule: ordering(rule, may_anneal=False).log_cost)
    best = ordering(rule, may_anneal=True)
    site_of = {wires[qubit]: site for site, qubit in enumerate(best.qubits)}
    final = subcircuit.final_cliffords
    cliffords = [op for op in subcircuit.fused if isinstance(op, Tableau) and op not in final]
    bits = max([float(best.bits.max()), *(_bits_of_clifford(gate, site_of) for gate in cliffords)])
    return Layout(rule, site_of, final), bits


_LAYOUTS: weakref.WeakKeyDictionary[Subcircuit, tuple[Layout, float]] = weakref.WeakKeyDictionary()


def layout_of(subcircuit: Subcircuit) -> tuple[Layout, float]:
    """Return the layout, and about the log2 of the largest bond that the gates could make."""
    if subcircuit not in _LAYOUTS:
        _LAYOUTS[subcircuit] = _choose(subcircuit)
    return _LAYOUTS[subcircuit]
