"""The stabilizer Rényi entropy as a Qiskit quantity, monitor and analysis pass."""

from ..calls.extras import require as _require

_require("qiskit.circuit", "qiskit")  # a mere folder of that name must not pass

from ._analysis import MagicAnalysis  # noqa: E402
from ._experiment import MagicExperiment  # noqa: E402
from ._gradient import value_and_gradient  # noqa: E402
from ._monitor import monitor  # noqa: E402
from ._quantity import magic_witness, stabilizer_renyi_entropy  # noqa: E402

__all__ = [
    "MagicAnalysis",
    "MagicExperiment",
    "magic_witness",
    "monitor",
    "stabilizer_renyi_entropy",
    "value_and_gradient",
]
