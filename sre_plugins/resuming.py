"""Exact runs with a checkpoint. This is the one module that knows what older files hold.

A file records the dense factors that its run summed. The same input can be factorised in several
ways, and a file from an earlier release may hold any of these:

- a factor that today has a cheaper method of its own, as a dense state;
- for a circuit, each connected part as any evolution gives it, or as one dense state;
- those parts under a light cone that left out only whole unitary instructions;
- one dense state for each set of qubits that whole instructions connect;
- the whole state.

Whichever fits the file's fingerprints is resumed.
"""

import contextlib
import functools
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from .circuits.evolutions.interface import Evolution, Plan, UnsuitedError
from .circuits.final_state import FinalState, run_densely
from .circuits.operations import Barrier, Group, Operation, Rotation, Tableau, Unitary
from .circuits.program import Program, connected
from .circuits.routes import FRAME_ROUTE, LARGEST_SUMMED_BLOCK, VECTOR_ROUTE, WRITTEN_CHAIN_ROUTE
from .circuits.simulation import CLEAN, Simulation
from .core.factor import Factor
from .core.methods.checkpoint import Checkpoint
from .core.methods.exact import resumed_entropies
from .core.methods.fingerprint import Description, are_described, is_described
from .core.settings import Settings
from .errors import SREError
from .states import methods
from .states.factors import find_factors, form_in_use, load
from .states.methods import Sums
from .states.request import Request
from .states.source import Source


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


def _start_narrow_vector(plan: Plan, limit: int) -> Evolution:
    if len(plan.wires) > LARGEST_SUMMED_BLOCK:  # today's routes end in a vector there too
        raise UnsuitedError("would take too long")
    return VECTOR_ROUTE.start(plan, limit)


def _connected_parts(program: Program, wires: list[int], request: Request) -> _Parts:
    views, narrow_vector = [], VECTOR_ROUTE._replace(start=_start_narrow_vector)
    for routes in (None, [FRAME_ROUTE], [WRITTEN_CHAIN_ROUTE], [narrow_vector]):
        simulation = Simulation(program, request, routes=routes)
        with contextlib.suppress(SREError):  # a reset already needs a route that works
            simulation.run(program.operations)
            views.append(simulation.view(wires, program.ancillas))
    return [
        [
            *(_Candidate(functools.partial(view.factors_of, view.parts[k])) for view in views),
            _Candidate(functools.partial(views[0].in_one_piece, views[0].parts[k])),
        ]
        for k in range(len(views[0].parts) if views else 0)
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
        if not program.preparation and all(op.qubits for op in program.operations):
            yield _instruction_parts(program, wires, request)
    if form is not None:
        size = source.num_qubits if request.kept is None else len(request.kept)
        yield [[_Candidate(lambda: [load(source, request)], size)]]


def _fit(candidate: _Candidate, saved: list[Description], alphas: tuple[float, ...]) -> Sums | None:
    """Match a candidate's factors with the first saved states. Any other needs its own method."""
    if candidate.num_qubits and [candidate.num_qubits] != [each["qubits"] for each in saved[:1]]:
        return None
    try:
        factors = candidate.build()
    except SREError:
        return None
    found, waiting = Sums([], []), saved[::-1]
    for factor in factors:
        may_be_next = waiting and waiting[-1]["qubits"] == factor.num_qubits
        if may_be_next and factor.can_be_dense() and is_described(factor.dense(), waiting[-1]):
            found.dense.append(factor.dense())
            waiting.pop()
        elif own := factor.own_sum(alphas):
            found.own.append(own)
        else:
            return None
    return found


def _as_saved(parts: _Parts, saved: list[Description], alphas: tuple[float, ...]) -> Sums | None:
    total = Sums([], [])
    for candidates in parts:
        fits = (_fit(candidate, saved[len(total.dense) :], alphas) for candidate in candidates)
        best = max(filter(None, fits), key=lambda sums: len(sums.dense), default=None)
        if best is None:
            return None
        total.dense.extend(best.dense)
        total.own.extend(best.own)
    return total if parts and len(total.dense) == len(saved) else None


def exact_of_source(
    source: Source, request: Request, settings: Settings, path: str | os.PathLike[str] | None
) -> list[float]:
    """Return a source's M_alpha in nats. With a path, resume and save its dense factors."""
    if path is not None:
        source.require_qubits("A checkpoint")
    alphas, factors = request.alphas, find_factors(source, request).factors
    if path is None:
        return methods.exact(factors, alphas, settings)
    checkpoint = Checkpoint(os.path.expanduser(path), alphas, settings)
    sums: Sums | None = methods.choose_sums(factors, alphas, settings)
    saved = checkpoint.saved_states()
    if sums and saved is not None and not are_described(sums.dense, saved):
        tries = (
            _as_saved(each, saved, alphas) for each in _factorisations(source, request, factors)
        )
        sums = next(filter(None, tries), None)
    if sums is None:
        raise checkpoint.other_state()
    values = resumed_entropies(sums.dense, alphas, settings, checkpoint)
    return methods.add_own_sums(values, sums.own, settings)
