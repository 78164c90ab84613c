"""The stabilizer Rényi entropy for TensorCircuit-NG. Bare tensors here are big-endian."""

from ..calls.extras import require as _require

_require("tensorcircuit.circuit", "tensorcircuit")  # a mere folder of that name must not pass

from ._callback import SRECallback  # noqa: E402
from ._experiment import MagicExperiment  # noqa: E402
from ._function import stabilizer_renyi_entropy, to_numpy  # noqa: E402
from ._monitor import monitor  # noqa: E402

__all__ = ["MagicExperiment", "SRECallback", "monitor", "stabilizer_renyi_entropy", "to_numpy"]
