"""From a caller's state and options to the value that is returned, for every entropy alike."""

import os
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from ..adapters import Source, arrays, members_of
from ..calls.options import Options, flag
from ..core.factor import Result
from ..core.sums.checkpoint import Checkpoint
from ..core.sums.exact import resumed_entropies
from ..core.sums.fingerprint import are_described
from ..estimate import Estimate
from ..states import batches
from ..states.factors import decide
from ..states.plans import added_up, measure, results_of
from ..states.request import Request

Answer = TypeVar("Answer")


def _with_checkpoint(source: Source, request: Request, path: str) -> Result:
    """Resume and save the dense factors. A file's own decision stands."""
    source.require_qubits("A checkpoint")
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


def of_each(batch: Any, options: Options, question: Callable[[Source], Answer]) -> list[Answer]:
    """Return an answer for each state of a list, or along an array's first axis."""
    members, answers = members_of(batch), []
    for member, state in enumerate(arrays.batch_array(batch) if members is None else members):
        with batches.naming(member):
            answers.append(question(options.adapt(state)))
    return answers


def _measure_batch(batch: Any, options: Options) -> Result:
    options.refuse_checkpoint("a batch")
    request = options.request
    if request.goal or request.is_witness:
        results = of_each(batch, options, lambda source: measure_source(source, options))
        shape = len(results), len(request.alphas)
        return Result(
            np.reshape([result.values for result in results], shape),
            np.reshape([result.errors for result in results], shape),
            sum(result.samples for result in results),
        )
    if (members := members_of(batch)) is None and options.noise is None:
        values = batches.exact_of_array(arrays.batch_array(batch), request)
    else:
        values = batches.exact_of_list(
            [batch] if members is None else members, options.adapt, request
        )
    return Result(values, np.zeros_like(values), 0)


def entropy_of(state: object, options: Options, batch: object = False) -> Any:
    """Return what a public function returns for one state or a batch."""
    if flag(batch, "batch"):
        return as_returned(_measure_batch(state, options), options)
    return as_returned(measure_source(options.adapt(state), options), options)
