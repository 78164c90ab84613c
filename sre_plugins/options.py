"""The options that every entry point shares, declared and checked once."""

import math
import numbers
import operator
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .core.factor import Goal
from .core.rounding import DOUBLE, SINGLE
from .core.running.executors import is_dask_client
from .core.settings import Settings
from .core.vectors import Array
from .errors import SREError
from .states.request import AUTOMATIC, METHODS, Need, Request, Truncation

Alphas = Sequence[float] | Array
Alpha = float | Alphas
Values = NDArray[np.float64]  # one for each order
Seed = int | np.random.Generator | np.random.SeedSequence | None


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

    def __init__(self, alpha: Alpha) -> None:
        self.is_sequence = isinstance(alpha, list | tuple | range) or getattr(alpha, "ndim", 0) > 0
        given: Any = alpha if self.is_sequence else [alpha]
        self.values = tuple(map(real_number, given))
        if not self.values or not all(0 <= value < math.inf for value in self.values):
            raise SREError(
                f"alpha must be a finite real number >= 0, or a list of them, not {alpha!r}."
            )

    def shaped_rows(self, rows: Array, unit: float) -> Values:
        """Do as `shaped` for each row."""
        return (rows if self.is_sequence else rows[:, 0]) / unit

    def shaped(self, results: Sequence[float] | Array, unit: float = 1.0) -> Any:
        """Return one result for each order, in units of `unit`, in the shape that alpha had."""
        return np.array(results) / unit if self.is_sequence else float(results[0]) / unit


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
    """The keyword arguments of `sre_plugins.stabilizer_renyi_entropy`, which documents them."""

    qubits: Iterable[int] | None = None
    base: float = 2
    validate: bool = True
    precision: str = "double"
    threads: int | None = None
    progress: bool | None = None
    reduce: bool = True
    max_qubits: int = 24
    executor: Any = None
    checkpoint: str | os.PathLike[str] | None = None
    method: str = AUTOMATIC
    max_bond: int | None = None
    cutoff: float | None = None

    def __post_init__(self) -> None:
        self.kept = None if self.qubits is None else qubit_list(self.qubits)
        self.qubits = self.kept  # an iterator could not be read twice
        self.unit = nats_per_unit(self.base)
        self.validate = flag(self.validate, "validate")
        if self.precision not in ("double", "single"):
            raise SREError(f'precision must be "double" or "single", not {self.precision!r}.')
        if self.method not in METHODS:
            names = ", ".join(f'"{name}"' for name in METHODS)
            raise SREError(f"method must be one of {names}, not {self.method!r}.")
        if self.executor is not None and not _is_executor(self.executor):
            raise SREError(
                "executor must be a dask.distributed.Client or a concurrent.futures.Executor, not "
                f"{self.executor!r}. For a Dask cluster, pass Client(cluster)."
            )
        if self.checkpoint is not None and not _is_path(self.checkpoint):
            raise SREError(f"checkpoint must be the path of a file, not {self.checkpoint!r}.")
        cutoff = 0.0 if self.cutoff is None else real_number(self.cutoff)
        if not 0 <= cutoff < 1:
            raise SREError(
                f"cutoff must be a weight from 0 to below 1, such as 1e-8, not {self.cutoff!r}."
            )
        max_bond = None if self.max_bond is None else whole_number(self.max_bond, "max_bond", 1)
        self.truncation = Truncation(max_bond, cutoff)
        self.settings = Settings(
            precision=SINGLE if self.precision == "single" else DOUBLE,
            reduce=flag(self.reduce, "reduce"),
            max_qubits=whole_number(self.max_qubits, "max_qubits", 1),
            threads=None if self.threads is None else whole_number(self.threads, "threads", 1),
            progress=None if self.progress is None else flag(self.progress, "progress"),
            executor=self.executor,
        )

    def request(self, need: Need, alphas: tuple[float, ...] = (2.0,)) -> Request:
        """Return what these options ask of a state."""
        return Request(
            need,
            alphas,
            self.kept,
            self.validate,
            self.settings.reduce,
            self.settings.max_qubits,
            self.method,
            self.truncation,
        )

    def check_batch(self, batch: object) -> bool:
        """Check the `batch` option."""
        if flag(batch, "batch"):
            self.refuse_checkpoint("a batch")
        return bool(batch)

    def refuse_checkpoint(self, where: str) -> None:
        """Raise if a checkpoint was asked of something other than one exact run."""
        if self.checkpoint is not None:
            raise SREError(
                f"A checkpoint holds one exact run on one state, so {where} cannot use it. Call "
                "stabilizer_renyi_entropy with its own file for each state."
            )


def _is_path(path: object) -> bool:
    return isinstance(path, str | os.PathLike) and path != ""


def _is_executor(executor: object) -> bool:
    if is_dask_client(executor):
        return not getattr(executor, "asynchronous", False)
    return callable(getattr(executor, "submit", None))


def random_generator(seed: Seed) -> np.random.Generator:
    """Return a generator for a seed, never NumPy's global one."""
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise SREError(
            f"seed must be an integer >= 0, a numpy.random.Generator or None, not {seed!r}."
        ) from None


def checked_goal(orders: Orders, options: Options, target_error: Any, samples: int | None) -> Goal:
    """Check the estimator's own arguments."""
    options.refuse_checkpoint("the estimator")
    if min(orders.values) < 1:
        raise SREError(
            "The estimator needs alpha >= 1: below it, values too small to be sampled dominate. "
            "Raise alpha. Lower orders are only computed exactly, by stabilizer_renyi_entropy."
        )
    if samples is not None:
        return Goal(math.inf, whole_number(samples, "samples", 2))
    if not 0 < (error := real_number(target_error)) < math.inf:
        raise SREError(
            f"target_error must be a positive number, such as 0.01, not {target_error!r}."
        )
    return Goal(error * options.unit, None)
