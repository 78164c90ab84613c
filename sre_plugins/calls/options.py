"""The options that every entry point shares, declared and checked once."""

import copy
import functools
import math
import numbers
import operator
import os
from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..adapters import Source, adapt
from ..adapters.noise import read_noise
from ..core.factor import Goal
from ..core.rounding import DOUBLE, SINGLE
from ..core.running.executors import is_dask_client
from ..core.settings import Settings
from ..errors import SREError
from ..states.request import AUTOMATIC, METHODS, Need, Request, Truncation
from ..states.witness import WITNESS_WEIGHT
from .keywords import Alpha, Path, Seed

Values = NDArray[np.float64]  # one for each order

KERNEL, BACKEND = "kernel", "backend"
ONE_RUN_A_FILE = (
    "A checkpoint holds one exact run on one state: call stabilizer_renyi_entropy with its own "
    "file for each state."
)


def real_number(value: Any) -> float:
    """Return a real scalar of any library as a float, and anything else as NaN."""
    if type(value) not in (int, float):
        try:
            value = np.asarray(value)
        except (TypeError, ValueError, RuntimeError):  # such as a value that JAX is tracing
            return math.nan
        value = value.item() if value.ndim == 0 else None
    is_real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    return float(value) if is_real else math.nan


def whole_number(value: Any, name: str, least: int) -> int:
    """Return an integer of any library as an int."""
    try:
        if not isinstance(value, bool | np.bool_) and operator.index(value) >= least:
            return operator.index(value)
    except TypeError:
        pass
    raise SREError(f"{name} must be an integer of at least {least}, not {value!r}.")


def flag(value: Any, name: str) -> bool:
    """Return True or False. A string such as "no" would otherwise count as true."""
    if getattr(value, "ndim", 0) or value not in (True, False):
        raise SREError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def nats_per_unit(base: float) -> float:
    """Return the natural logarithm of a valid base."""
    if not 1 < (number := real_number(base)) < math.inf:
        raise SREError(f"base must be a finite number above 1, such as 2 or math.e, not {base!r}.")
    return math.log(number)


class Orders:
    """One Rényi order or several."""

    def __init__(self, alpha: Alpha, *, may_be_infinite: bool = False) -> None:
        self.is_sequence = isinstance(alpha, list | tuple | range) or getattr(alpha, "ndim", 0) > 0
        given: Any = alpha if self.is_sequence else [alpha]
        self.values = tuple(map(real_number, given))
        is_infinite = math.inf in self.values and not may_be_infinite
        if not self.values or is_infinite or not all(value >= 0 for value in self.values):
            kind = "real number" if may_be_infinite else "finite real number"
            raise SREError(f"alpha must be a {kind} >= 0, or a list of them, not {alpha!r}.")

    def shaped(self, results: Any, unit: float = 1.0) -> Any:
        """Return results, whose last axis runs over the orders, in the shape that alpha had."""
        values = np.asarray(results)
        if self.is_sequence:
            return values / unit
        return values[..., 0] / unit if values.ndim > 1 else float(values[0]) / unit


def qubit_list(qubits: Any) -> tuple[int, ...]:
    """Return one index or several as a checked tuple."""
    is_many = isinstance(qubits, Iterable) and getattr(qubits, "ndim", None) != 0
    given = qubits if is_many else [qubits]
    kept = tuple(whole_number(qubit, "The index of a qubit to keep", 0) for qubit in given)
    if not kept:
        raise SREError("No qubits are kept. Name at least one, or pass None for the whole state.")
    if len(set(kept)) < len(kept):
        raise SREError(f"The qubits to keep, {list(kept)}, have a repeated index. Name each once.")
    return kept


@dataclass(kw_only=True)
class Options:
    """Every option of `keywords.py` with its default. Making one checks them.

    Attributes:
        orders: The checked `alpha`.
        unit: The nats in one unit of the results.
        request: What these options ask of a state.
        noise: The checked `noise_model`.
    """

    alpha: Alpha = 2
    qubits: Iterable[int] | None = None
    base: float = 2
    validate: bool = True
    precision: str | None = None
    threads: int | None = None
    progress: bool | None = None
    reduce: bool = True
    max_qubits: int = 24
    executor: Any = None
    checkpoint: Path = None
    method: str = AUTOMATIC
    max_bond: int | None = None
    cutoff: float | None = None
    noise_model: Any = None
    target_error: float | None = None
    samples: int | None = None
    seed: Seed = None
    witness: bool = False
    engine: str = AUTOMATIC

    def __post_init__(self) -> None:
        self.orders, self.unit = Orders(self.alpha), nats_per_unit(self.base)
        self.qubits = kept = None if self.qubits is None else qubit_list(self.qubits)
        if self.method not in METHODS:
            names = ", ".join(f'"{name}"' for name in METHODS)
            raise SREError(f"method must be one of {names}, not {self.method!r}.")
        if self.engine not in (AUTOMATIC, KERNEL, BACKEND):
            raise SREError(
                f'engine must be "automatic", "kernel" or "backend", not {self.engine!r}.'
            )
        if self.checkpoint is not None and not _is_path(self.checkpoint):
            raise SREError(f"checkpoint must be the path of a file, not {self.checkpoint!r}.")
        if flag(self.witness, "witness"):
            self.refuse_checkpoint("the witness")
            if self.orders.values != (2,):
                raise SREError("The witness is of order 2. Leave out alpha.")
        self.noise = None if self.noise_model is None else read_noise(self.noise_model)
        purity_weight = WITNESS_WEIGHT if self.witness else 0.0
        goal = self._goal(purity_weight)
        if goal is not None or self.seed is not None:
            self.seed = _random_generator(self.seed)
        self.request = Request(
            need=Need.SUM if goal is None else Need.ESTIMATE,
            alphas=self.orders.values,
            kept=kept,
            validate=flag(self.validate, "validate"),
            method=self.method,
            truncation=self._truncation(),
            settings=self._settings(),
            goal=goal,
            purity_weight=purity_weight,
        )

    def adapt(self, state: object) -> Source:
        """Return the source of a state, under the noise model if there is one."""
        if self.noise is None or isinstance(state, Source):  # a source has its noise already
            return adapt(state)
        return self.noise.adapt(state)

    def under_a_bar(self) -> "Options":
        """Return those of one state among many, which shows a bar of its own only if it is slow."""
        own, settings = copy.copy(self), self.request.settings
        if settings.progress:
            own.request = self.request._replace(settings=settings._replace(progress=None))
        return own

    @property
    def rng(self) -> np.random.Generator | None:
        """The generator of all draws, or None if there is neither an estimate nor a seed."""
        return self.seed if isinstance(self.seed, np.random.Generator) else None

    def _truncation(self) -> Truncation:
        cutoff = 0.0 if self.cutoff is None else real_number(self.cutoff)
        if not 0 <= cutoff < 1:
            raise SREError(
                f"cutoff must be a weight from 0 to below 1, such as 1e-8, not {self.cutoff!r}."
            )
        max_bond = None if self.max_bond is None else whole_number(self.max_bond, "max_bond", 1)
        return Truncation(max_bond, cutoff)

    def _settings(self) -> Settings:
        if self.precision not in (None, "double", "single"):
            raise SREError(f'precision must be "double" or "single", not {self.precision!r}.')
        if self.executor is not None and not _is_executor(self.executor):
            raise SREError(
                "executor must be a dask.distributed.Client or a concurrent.futures.Executor, not "
                f"{self.executor!r}. For a Dask cluster, pass Client(cluster)."
            )
        return Settings(
            precision=SINGLE if self.precision == "single" else DOUBLE,
            reduce=flag(self.reduce, "reduce"),
            max_qubits=whole_number(self.max_qubits, "max_qubits", 1),
            threads=None if self.threads is None else whole_number(self.threads, "threads", 1),
            progress=None if self.progress is None else flag(self.progress, "progress"),
            executor=self.executor,
            is_precision_open=self.precision is None,
        )

    def _goal(self, purity_weight: float) -> Goal | None:
        if self.target_error is None and self.samples is None:
            return None
        self.refuse_checkpoint("the estimator")
        if min(self.orders.values) < 1:
            raise SREError(
                "The estimator needs alpha >= 1: below it, values too small to be sampled "
                "dominate. Raise alpha. Lower orders are only computed exactly, by "
                "stabilizer_renyi_entropy."
            )
        if self.samples is not None:
            return Goal(math.inf, whole_number(self.samples, "samples", 2), purity_weight)
        if not 0 < (error := real_number(self.target_error)) < math.inf:
            raise SREError(
                f"target_error must be a positive number, such as 0.01, not {self.target_error!r}."
            )
        return Goal(error * self.unit, None, purity_weight)

    def refuse_checkpoint(self, where: str) -> None:
        """Raise if a checkpoint was asked of something other than one exact run."""
        if self.checkpoint is not None:
            raise SREError(f"There is no checkpoint for {where}. {ONE_RUN_A_FILE}")

    def as_keywords(self) -> dict[str, Any]:
        """Return what makes these options anew. Pickles hold this, and no internal class."""
        return {field.name: getattr(self, field.name) for field in fields(self)}


_shared_options = functools.lru_cache(maxsize=64, typed=True)(Options)
_PLAIN_TYPES = frozenset([int, float, bool, str, type(None)])


def exact_options(**keywords: Any) -> Options:
    """Return the options of an exact call. With no generator in them, calls can share them."""
    is_plain = _PLAIN_TYPES.issuperset(map(type, keywords.values()))
    return _shared_options(**keywords) if is_plain else Options(**keywords)


def _is_path(path: object) -> bool:
    return isinstance(path, str | os.PathLike) and path != ""


def _is_executor(executor: object) -> bool:
    if is_dask_client(executor):
        return not getattr(executor, "asynchronous", False)
    return callable(getattr(executor, "submit", None))


def _random_generator(seed: Seed) -> np.random.Generator:
    """Return a generator for a seed, never NumPy's global one."""
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise SREError(
            f"seed must be an integer >= 0, a numpy.random.Generator or None, not {seed!r}."
        ) from None
