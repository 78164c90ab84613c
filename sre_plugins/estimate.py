"""The result of an estimate. Pickles look for it here."""

from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

Value = TypeVar("Value", float, NDArray[np.float64])


@dataclass(frozen=True)
class Estimate(Generic[Value]):
    """An estimate of M_alpha: the true value lies within 2 `stderr` of it about 95% of the time.

    Attributes:
        value: A float, or an array if several orders were asked for.
        stderr: Its standard error, in the same units and shape.
        samples: How many draws were made. With 0, the only error is that of any truncation.

    Example:
        >>> import sre_plugins as sre
        >>> sre.estimate_stabilizer_renyi_entropy([1, 0])
        Estimate(value=0.0, stderr=0.0, samples=0)
    """

    value: Value
    stderr: Value
    samples: int

    def __float__(self) -> float:
        return float(self.value)
