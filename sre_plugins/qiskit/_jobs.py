"""Sending circuits to a Sampler, without ever losing what it has been paid for."""

import contextlib
import copy
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.primitives import BaseSamplerV2, StatevectorSampler

from ..adapters.qiskit.devices.placement import coupling_map_of
from ..adapters.qiskit.devices.results import AERS_SEED_STEP
from ..core.vectors import Array
from ..errors import SREError
from ..measures.experiment import Jobs

_RUN_ON_AER = "qiskit_aer", "qiskit_ibm_runtime.fake", "qiskit.providers.fake_provider"


def check_sampler(sampler: Any, pass_manager: Any) -> None:
    """Raise unless these are a sampler, and a pass manager or None."""
    if not isinstance(sampler, BaseSamplerV2):
        raise SREError(
            f"sampler must be a BaseSamplerV2, not a {type(sampler).__name__}. For a backend, pass "
            "BackendSamplerV2(backend=backend)."
        )
    if pass_manager is not None and not callable(getattr(pass_manager, "run", None)):
        raise SREError("pass_manager must be one, as from generate_preset_pass_manager(backend).")


def _backend_of(sampler: Any) -> Any:
    backend = getattr(sampler, "backend", None)
    return backend() if callable(backend) else backend


def device_width(sampler: Any, pass_manager: Any) -> float:
    """Return how many qubits the device has, as far as either of these tells."""
    maps = [getattr(_backend_of(sampler), "coupling_map", None), coupling_map_of(pass_manager)]
    return float(min((each.size() for each in maps if each is not None), default=math.inf))


def _limit(backend: Any, *names: str) -> float:
    """Return the least of the limits that a backend or its configuration states."""
    configuration = getattr(backend, "configuration", lambda: None)()
    stated = [getattr(each, name, None) for each in (backend, configuration) for name in names]
    return min((each for each in stated if isinstance(each, int) and each > 0), default=math.inf)


def _most_shots(sampler: Any) -> float:
    backend = _backend_of(sampler)
    kinds = [*type(sampler).__mro__, *type(backend).__mro__]
    is_aer = any(kind.__module__.startswith(_RUN_ON_AER) for kind in kinds)
    return min(_limit(backend, "max_shots"), AERS_SEED_STEP if is_aer else math.inf)


def _with_independent_shots(sampler: Any) -> Any:
    """Return a sampler like this one, whose circuits do not share their random numbers.

    Given an integer seed, `StatevectorSampler` starts each circuit from it anew.
    """
    if isinstance(sampler, StatevectorSampler) and isinstance(sampler.seed, int | np.integer):
        rng, sampler = np.random.default_rng(sampler.seed), copy.copy(sampler)
        sampler._seed = rng  # if this is renamed, the analysis still warns
    return sampler


class Sent:
    """The jobs of one call, and their results as they arrive."""

    def __init__(self) -> None:
        self.jobs, self.raw = Jobs(), tuple[Any, ...]()

    @contextlib.contextmanager
    def kept_on_errors(self) -> Iterator[None]:
        """Give any error from the block the attributes `jobs` and `raw`, and Ctrl-C too."""
        try:
            yield
        except BaseException as error:
            vars(error).update(jobs=self.jobs, raw=self.raw)
            raise

    def run(
        self, sampler: Any, circuits: Sequence[QuantumCircuit], angles: Array, shots: int
    ) -> list[Any]:
        """Return each circuit's `PubResult`, whose axes are the repeat, the twirl and the setting.

        Args:
            angles: The parameter values of each twirl and each setting.
            shots: Those of one circuit at all of its values together.
        """
        each = shots // math.prod(angles.shape[:2])
        repeats = max(1, math.ceil(each / _most_shots(sampler)))
        values = np.broadcast_to(angles, (repeats, *angles.shape))
        pubs, sampler = (
            [(circuit, values) for circuit in circuits],
            _with_independent_shots(sampler),
        )
        step = int(min(len(pubs), _limit(_backend_of(sampler), "max_circuits", "max_experiments")))
        for start in range(0, len(pubs), step):
            self.jobs = Jobs(
                (*self.jobs, sampler.run(pubs[start : start + step], shots=each // repeats))
            )
        for job in self.jobs:
            self.raw += (job.result(),)
        return [pub for result in self.raw for pub in result]
