"""From a caller's state, batch or sweep to the value that is returned, for every measure alike."""

import operator
import os
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from ..adapters import Source, arrays, members_of
from ..adapters.programs import sweep_of
from ..calls.options import Options, flag
from ..circuits.series import taped_final_entropies
from ..circuits.sweep import Angles, Sweep, TapedParts
from ..core.factor import Result
from ..core.running.progress import Progress
from ..core.sums.checkpoint import Checkpoint
from ..core.sums.exact import resumed_entropies
from ..core.sums.fingerprint import are_described
from ..errors import SREError
from ..estimate import Estimate
from ..states import batches
from ..states.factors import decide
from ..states.plans import added_up, measure, results_of
from ..states.qudits import require_qubits
from ..states.request import Request

Answer = TypeVar("Answer")


def _with_checkpoint(source: Source, request: Request, path: str) -> Result:
    """Resume and save the dense factors. A file's own decision stands."""
    require_qubits(source, "A checkpoint")
    checkpoint = Checkpoint(path, request.alphas, request.settings)
    saved = checkpoint.saved_states()
    decision = decide(source, request._replace(saved_methods=checkpoint.methods))
    dense = [each.dense for each in decision.plans if not each.own_sum]
    others = [each for each in decision.plans if each.own_sum]
    if saved is None:
        checkpoint.methods = {each.wire: each.variant for each in decision.choices if each.variant}
    elif not are_described(dense, saved):
        from ..legacy.checkpoints import factors_as_saved

        if (found := factors_as_saved(source, request, decision, saved)) is None:
            raise checkpoint.other_state()
        dense, others = found
    values = resumed_entropies(dense, request.alphas, request.settings, checkpoint)
    results = [Result.exact(values.tolist()), *results_of(others, request, None, None)]
    return added_up(results, request, decision.loss)


def measure_source(source: Source, options: Options) -> Result:
    """Return one state's M_alpha or W_2 in nats, exact or estimated."""
    if options.checkpoint is not None:
        return _with_checkpoint(source, options.request, os.path.expanduser(options.checkpoint))
    if (values := batches.of_a_plain_vector(source, options.request)) is not None:
        return Result(values, np.zeros(len(values)), 0)
    return measure(decide(source, options.request), options.request, options.rng)


def as_returned(result: Result, options: Options) -> Any:
    """Return a result in the caller's units and the shape of alpha, as an `Estimate` if asked."""
    values = options.orders.shaped(result.values, options.unit)
    if options.request.goal is None:
        return values
    return Estimate(values, options.orders.shaped(result.errors, options.unit), result.samples)


def of_each(
    batch: Any,
    options: Options,
    question: Callable[[Any, Options], Answer],
    adapt: Callable[[object], Any] | None = None,
) -> list[Answer]:
    """Return an answer for each state of a list, or along an array's first axis, under one bar.

    Args:
        adapt: Makes of each member what the question takes. By default that is its source.
    """
    options.refuse_checkpoint("a batch")
    members = members_of(batch)
    members, answers = arrays.batch_array(batch) if members is None else members, []
    own = options.under_a_bar()
    with Progress(options.request.settings.progress, operator.length_hint(members)) as progress:
        for member, state in enumerate(members):
            with batches.naming(member):
                answers.append(question((adapt or options.adapt)(state), own))
            progress.advance(1)
    return answers


def answer_of(
    state: object, options: Options, batch: object, question: Callable[[Source, Options], Any]
) -> Any:
    """Return a number or an array for one state, or with one more axis for a batch."""
    if not flag(batch, "batch"):
        return question(options.adapt(state), options)
    answers = of_each(state, options, question)
    for member, own in enumerate(answers):
        if np.shape(own) != np.shape(answers[0]):
            raise SREError(
                f"Member {member} of the batch has another size than member 0. Make one batch for "
                "each size."
            )
    return np.array(answers)


def _stacked(results: Sequence[Result], request: Request) -> Result:
    shape = len(results), len(request.alphas)
    return Result(
        np.reshape([result.values for result in results], shape),
        np.reshape([result.errors for result in results], shape),
        sum(result.samples for result in results),
    )


def result_of(
    state: object,
    options: Options,
    batch: object,
    question: Callable[[Any, Options], Result],
    adapt: Callable[[object], Any] | None = None,
) -> Any:
    """Do as `answer_of`, for a measure that has a value in nats for each order."""
    if not flag(batch, "batch"):
        return as_returned(question((adapt or options.adapt)(state), options), options)
    return as_returned(_stacked(of_each(state, options, question, adapt), options.request), options)


def taped_sweep(sweep: Sweep, options: Options) -> tuple[TapedParts, Angles] | None:
    """Return what measures a sweep at once, or None if its members are bound one by one."""
    read = sweep.read(options.noise)
    taped = read and taped_final_entropies(read[0], options.request)
    return (taped, read[1]) if read and taped else None


def _entropies_of_a_batch(batch: Any, options: Options) -> Result:
    options.refuse_checkpoint("a batch")
    request = options.request
    if isinstance(batch, Sweep) and (found := taped_sweep(batch, options)):
        taped, angles = found
        with Progress(request.settings.progress, 1) as progress:
            values = taped.entropies(angles, progress.advance)[:, 0]
    elif request.goal or request.purity_weight:
        return _stacked(of_each(batch, options, measure_source), request)
    elif (members := members_of(batch)) is None and options.noise is None:
        values = batches.exact_of_array(arrays.batch_array(batch), request)
    else:
        values = batches.exact_of_list(
            [batch] if members is None else members, options.adapt, request
        )
    return Result(values, np.zeros_like(values), 0)


def entropy_of(
    state: object, options: Options, batch: object = False, parameter_values: object = None
) -> Any:
    """Do as `result_of` for M_alpha or W_2, where small members are measured together."""
    if parameter_values is not None:
        sweep = sweep_of(state, parameter_values)
        values, errors, samples = _entropies_of_a_batch(sweep, options)
        shape = *sweep.sets, len(options.request.alphas)
        return as_returned(Result(values.reshape(shape), errors.reshape(shape), samples), options)
    if batch is not False and flag(batch, "batch"):
        return as_returned(_entropies_of_a_batch(state, options), options)
    return as_returned(measure_source(options.adapt(state), options), options)
