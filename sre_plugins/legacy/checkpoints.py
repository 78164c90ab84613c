"""Finding the factors of a checkpoint that does not say which methods made them.

A file of version 1 or 2 records only the dense factors that its run summed. The same input can be
factorised in several ways, and such a file may hold any of these:

- a factor that today has a cheaper method of its own, as a dense state;
- for a circuit, each connected part as any method gives it, or as one dense state;
- a part as the Gaussian method gave it when it neither simplified nor reordered;
- those parts under a light cone that left out only whole unitary instructions;
- one dense state for each set of qubits that whole instructions connect;
- the whole state, or the density matrix of the kept qubits.

Whichever fits the file's fingerprints is resumed.
"""

import contextlib
import functools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..circuits.evolutions.chain.evolution import WrittenChain
from ..circuits.evolutions.gaussian.evolution import GaussianEvolution
from ..circuits.evolutions.gaussian.matchgates import ROUNDING, SINGLES
from ..circuits.evolutions.gaussian.modes import Modes
from ..circuits.evolutions.interface import Evolution, UnsuitedError
from ..circuits.evolutions.meter import Meter
from ..circuits.final_state import FinalState, run_densely
from ..circuits.light_cone import seen_from
from ..circuits.methods import CHAIN, FRAME, VECTOR, Method, new_chain
from ..circuits.planner import RunningPart
from ..circuits.program import Measured, Program, connected
from ..circuits.simplify.fusion import Fuser, never
from ..circuits.simplify.simplified import Layout, Simplified
from ..circuits.simulation import CLEAN, Simulation
from ..circuits.subcircuit import Subcircuit
from ..core.density import Density, FullyMixedQubit
from ..core.factor import Factor
from ..core.sums.fingerprint import Description, is_described
from ..core.vectors import Array
from ..errors import SREError
from ..gates.operations import Barrier, Group, Operation, Rotation, Tableau, Unitary
from ..states.factors import form_in_use, load, reduced_state
from ..states.plans import Decision, FactorPlan
from ..states.request import GAUSSIAN, Request
from ..states.source import Source

_WIDEST_VECTOR = 24


class Factors(NamedTuple):
    """The states that a file holds, and the factors that have methods of their own."""

    dense: list[Density]
    others: list[FactorPlan]


class _Candidate(NamedTuple):
    """One way to factorise a part. If it is one dense state, its size is known beforehand."""

    build: Callable[[], Sequence[Factor]]
    num_qubits: int | None = None


_Parts = list[list[_Candidate]]


def _is_unitary(operation: Operation) -> bool:
    if isinstance(operation, Group):
        return all(map(_is_unitary, operation.parts))
    if isinstance(operation, Unitary):
        return operation.matrix.is_unitary
    return isinstance(operation, Rotation | Tableau)


def _in_coarse_light_cone(program: Program, wires: Sequence[int]) -> Program:
    cone, kept = set(wires), []
    for operation in reversed(program.operations):
        is_outside = cone.isdisjoint(operation.qubits) and _is_unitary(operation)
        if not is_outside and not isinstance(operation, Barrier):
            cone.update(operation.qubits)
            kept.append(operation)
    return replace(program, operations=kept[::-1])


class _Unsimplified(Simplified):
    """It fuses gates, but leaves none out."""

    def factors(self, wires: Sequence[int] | None) -> Sequence[Factor]:
        state, sites = self._ended(wires or list(self._site_on), lambda _: lambda _: False)
        return state.factors(sites)


def _start_gaussian(axis: Array, subcircuit: Subcircuit, meter: Meter) -> Evolution:
    """Start the Gaussian method as it was when files of versions 1 and 2 were written.

    It took a qubit's first gates on that qubit alone for part of its initial state, if they turned
    the Pauli operator along `axis` into one in the XY plane. That operator was then a Majorana's.
    """
    fuser, axes = Fuser(subcircuit.precision, ()), dict[int, Array]()
    for operation in subcircuit.operations:
        fuser.add(operation)
    for operation in fuser.finished + fuser.unfinished():
        is_single = isinstance(operation, Unitary) and len(operation.qubits) == 1
        gate = operation.matrix.array if isinstance(operation, Unitary) and is_single else np.eye(2)
        own = np.einsum("aij,ji->a", SINGLES, gate.conj().T @ np.tensordot(axis, SINGLES, 1) @ gate)
        axes = dict.fromkeys(operation.qubits, own.real / 2) | axes
    wires = sorted(subcircuit.wires)
    turned = [axes.get(wire, axis) for wire in wires]
    level = [
        own if own.any() and abs(own[2]) <= ROUNDING[subcircuit.precision] else None
        for own in turned
    ]
    layout = Layout(never, {wire: site for site, wire in enumerate(wires)}, ())
    return _Unsimplified(
        GaussianEvolution(Modes(level, subcircuit.precision), meter),
        layout,
        subcircuit.precision,
        meter,
    )


def _start_vector(subcircuit: Subcircuit, meter: Meter) -> Evolution:
    if len(subcircuit.wires) > _WIDEST_VECTOR:
        raise UnsuitedError("would take too long")
    return VECTOR.start(subcircuit, meter)


_METHODS = [
    VECTOR._replace(start=_start_vector),
    FRAME,
    CHAIN,
    CHAIN._replace(
        start=lambda subcircuit, meter: WrittenChain(new_chain(subcircuit, meter), subcircuit.wires)
    ),
    *(
        Method(GAUSSIAN, GAUSSIAN, functools.partial(_start_gaussian, axis), lambda *_: 0.0)
        for axis in [np.zeros(3), *np.eye(3)]
    ),
]


def _connected_parts(program: Program, wires: list[int], request: Request) -> _Parts:
    measured = Measured(wires, program.ancillas)

    def build(
        methods: list[Method] | None, index: int, in_one_piece: bool = False
    ) -> Sequence[Factor]:
        simulation = Simulation(program, request, methods=methods)
        simulation.run(program.operations)
        view = simulation.view(measured, request)
        part = view.parts[index]
        if in_one_piece:
            own = view.wires_in(part) or part.subcircuit.wires
            return [part.ask(lambda state: state.reduced(own))]
        if part.is_stabilizer_state():
            return []
        kept = view.wires_in(part)
        factors = part.ask(lambda state: state.factors(kept))
        return [each for each in factors if not isinstance(each, FullyMixedQubit)]

    def in_one_piece(index: int, part: RunningPart) -> _Candidate:
        size = None if program.ancillas else len(set(wires).intersection(part.subcircuit.wires))
        return _Candidate(functools.partial(build, None, index, in_one_piece=True), size)

    return [
        [
            *(_Candidate(functools.partial(build, [each], k)) for each in _METHODS),
            in_one_piece(k, part),
        ]
        for k, part in enumerate(Simulation(program, request).view(measured, request).parts)
    ]


def _instruction_parts(program: Program, wanted: list[int], request: Request) -> _Parts:
    instructions = [op for op in program.operations if not isinstance(op, Barrier)]

    def build(own: list[Operation], wires: list[int], kept: list[int]) -> list[Factor]:
        state = run_densely(own, wires, program.precision)
        ancillas = [wire for wire in wires if wire not in wanted]
        if request.kept is None and any(state.chance_of_one(wire) >= CLEAN for wire in ancillas):
            kept = [wire for wire in kept if wire in wanted]
        return [state.reduced(kept)]

    parts = []
    wires = list(dict.fromkeys([*program.wires, *(w for op in instructions for w in op.qubits)]))
    for group in connected(wires, (op.qubits for op in instructions)):
        own = [op for op in instructions if op.qubits[0] in group]
        if kept := group if request.kept is None else [w for w in wanted if w in group]:
            parts.append([_Candidate(functools.partial(build, own, group, kept), len(kept))])
            if all(op.is_clifford for op in own):  # it has no magic, and may have been left out
                parts[-1].append(_Candidate(list))
    return parts


def _factorisations(source: Source, request: Request, today: Sequence[Factor]) -> Iterator[_Parts]:
    yield [[_Candidate(lambda: today)]]
    form = form_in_use(source, request)
    if isinstance(form, FinalState):
        program, wires = form.program, form.wires(request)
        is_whole = len(wires) == program.num_qubits
        seen = program if is_whole else _in_coarse_light_cone(program, wires)
        yield _connected_parts(seen, wires, request)
        if not is_whole:
            yield _connected_parts(seen_from(program, wires), wires, request)
        if not program.preparation and all(op.qubits for op in program.operations):
            yield _instruction_parts(program, wires, request)
    if form is not None:
        size = len(source.qubits(request.kept))
        yield [[_Candidate(lambda: [load(source, request)], size)]]
        yield [[_Candidate(lambda: [reduced_state(source, request)], size)]]


def _fit(candidate: _Candidate, saved: list[Description], request: Request) -> Factors | None:
    """Match a candidate's factors with the first saved states. Any other needs its own method."""
    if candidate.num_qubits and [candidate.num_qubits] != [each["qubits"] for each in saved[:1]]:
        return None
    found, waiting = Factors([], []), saved[::-1]
    with contextlib.suppress(SREError):
        for factor in candidate.build():
            may_be_next = waiting and waiting[-1]["qubits"] == factor.num_qubits
            if (
                may_be_next
                and factor.seconds_to_be_dense() < math.inf
                and is_described(factor.dense(), waiting[-1])
            ):
                found.dense.append(factor.dense())
                waiting.pop()
            elif factor.own_sum(request.alphas):
                found.others.append(FactorPlan(factor, request))
            else:
                return None
        return found
    return None


def _as_saved(parts: _Parts, saved: list[Description], request: Request) -> Factors | None:
    total = Factors([], [])
    for candidates in parts:
        best = None
        for candidate in candidates:
            fit = _fit(candidate, saved[len(total.dense) :], request)
            best = max(filter(None, [best, fit]), key=lambda each: len(each.dense), default=None)
            if best and len(total.dense) + len(best.dense) == len(saved):
                break
        if best is None:
            return None
        total.dense.extend(best.dense)
        total.others.extend(best.others)
    return total if parts and len(total.dense) == len(saved) else None


def factors_as_saved(
    source: Source, request: Request, decision: Decision, saved: list[Description]
) -> Factors | None:
    """Return the factorisation of a source that a file describes, if there is one."""
    today = [each.factor for each in decision.plans]
    tries = (_as_saved(each, saved, request) for each in _factorisations(source, request, today))
    return next(filter(None, tries), None)
