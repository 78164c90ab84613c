"""Which options each public function takes, as types for `**options: Unpack[...]`.

A type checker reads them, and so does `entry.py`, for `help` and for the error that a misspelt
option gets. `sre_plugins.stabilizer_renyi_entropy` documents them.
"""

import os
import sys
from collections.abc import Iterable, Sequence
from typing import Any, TypedDict

import numpy as np

from ..core.vectors import Array

if sys.version_info >= (3, 11):
    from typing import Unpack as Unpack
else:
    from typing_extensions import Unpack as Unpack

Alphas = Sequence[float] | Array
Alpha = float | Alphas
Seed = int | np.random.Generator | np.random.SeedSequence | None
Path = str | os.PathLike[str] | None


class SimulationKeywords(TypedDict, total=False):
    """How a circuit is simulated."""

    method: str
    max_bond: int | None
    cutoff: float | None
    noise_model: Any


class _RunKeywords(SimulationKeywords, total=False):
    precision: str | None
    threads: int | None
    progress: bool | None
    reduce: bool
    max_qubits: int
    executor: Any


class QiskitKeywords(_RunKeywords, total=False):
    """Those of the exact entropy that Qiskit's own signatures do not take by position."""

    qubits: Iterable[Any] | None
    checkpoint: Path


class CommonKeywords(_RunKeywords, total=False):
    """Those of every entropy."""

    base: float
    validate: bool


class SubsystemKeywords(CommonKeywords, total=False):
    """Those of an entropy of the whole state or of some qubits."""

    qubits: Iterable[Any] | None


class ExactKeywords(SubsystemKeywords, total=False):
    """Those of one exact run."""

    checkpoint: Path


class EstimateKeywords(SubsystemKeywords, total=False):
    """Those of a function that can estimate."""

    seed: Seed


class SeriesKeywords(EstimateKeywords, total=False):
    """Those of the monitors and the callback."""

    target_error: float | None
    samples: int | None
    witness: bool
