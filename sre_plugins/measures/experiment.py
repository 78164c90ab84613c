"""What both frameworks' experiments share: the protocols, and the analysis of counts."""

import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..calls.options import nats_per_unit
from ..core.shots import pauli
from ..core.shots.bell import bell_moments
from ..core.shots.moments import Counts, Measured, quantities
from ..errors import SREError
from ..estimate import Estimate

BELL, PAULI = "bell", "pauli"


@dataclass(frozen=True)
class ExperimentResult:
    """What the shots say of the state that the device made. `samples` counts the shots.

    Attributes:
        entropy: M_2, which noise alone can raise.
        purity: tr(rho^2).
        witness: W_2, which certifies magic where it is positive.
    """

    entropy: Estimate[float]
    purity: Estimate[float]
    witness: Estimate[float]


class Protocol:
    """A checked way to measure some qubits.

    Attributes:
        settings: For "pauli", the bases of each circuit, with letter k for measured qubit k.
    """

    def __init__(self, name: str, num_qubits: int, base: float) -> None:
        if name not in (BELL, PAULI):
            raise SREError(f'protocol must be "{BELL}" or "{PAULI}", not {name!r}.')
        if name == PAULI and num_qubits > pauli.MOST_QUBITS:
            raise SREError(
                f'The protocol "pauli" would need 3^{num_qubits} circuits, and takes up to '
                f'{pauli.MOST_QUBITS} qubits. Use protocol="bell", which needs one.'
            )
        self.is_bell, self.num_qubits, self._unit = name == BELL, num_qubits, nats_per_unit(base)
        self.settings = [] if self.is_bell else pauli.settings(num_qubits)

    @property
    def num_circuits(self) -> int:
        """How many circuits it takes."""
        return 1 if self.is_bell else len(self.settings)

    @property
    def num_bits(self) -> int:
        """How many qubits each circuit measures."""
        return 2 * self.num_qubits if self.is_bell else self.num_qubits

    def shots_per_circuit(self, shots: int) -> int:
        """Share some shots among the circuits, or refuse before any are taken."""
        each = shots // self.num_circuits
        if not self.is_bell:
            pauli.check_shots(each, self.num_circuits)
        return each

    def one_for_each_circuit(self, results: Any) -> list[Any]:
        """Return a list of the right length. One dict of counts stands for a list of one."""
        if isinstance(results, Mapping):
            results = [results]
        if isinstance(results, str) or not isinstance(results, Iterable):
            raise SREError(
                f"Cannot read shots from this {type(results).__name__}. Pass a job's result(), or "
                "one dict of counts for each circuit."
            )
        if len(found := list(results)) != self.num_circuits:
            raise SREError(
                f"The number of results is {len(found)}, and that of the circuits is "
                f"{self.num_circuits}. Pass one for each of circuits(), in their order."
            )
        return found

    def analyse(self, results: Sequence[Counts]) -> ExperimentResult:
        """Return the estimates, given the counts of each circuit."""
        moments = bell_moments(results[0]) if self.is_bell else pauli.pauli_moments(results)
        entropy, purity, witness = quantities(moments, self.num_qubits)

        def estimate(measured: Measured, unit: float) -> Estimate[float]:
            return Estimate(measured.value / unit, measured.error / unit, moments.shots)

        return ExperimentResult(
            estimate(entropy, self._unit), estimate(purity, 1), estimate(witness, self._unit)
        )


def _as_text(key: Any, width: int) -> str:
    if isinstance(key, str) and key.startswith("0x"):
        key = int(key, 16)
    return format(int(key), f"0{width}b") if isinstance(key, numbers.Integral) else str(key)


def read_counts(counts: Any, width: int) -> Counts:
    """Read a dict from bit strings or their integers to shots. Column 0 is the leftmost bit."""
    if not isinstance(counts, Mapping) or not counts:
        raise SREError(
            f"A circuit's result, a {type(counts).__name__}, holds no counts. Pass a dict from bit "
            "strings to counts for each circuit."
        )
    keys = [_as_text(key, width) for key in counts]
    bits = np.frombuffer("".join(keys).encode(), np.uint8) - ord("0")
    if set(map(len, keys)) != {width} or bits.max() > 1:
        wrong = next(key for key in keys if len(key) != width or key.strip("01"))
        raise SREError(
            f"The counts have the outcome {wrong!r}, and this experiment's have {width} bits. Pass "
            "the counts of its circuits()."
        )
    shots = np.array(list(counts.values()))
    if (
        shots.dtype.kind not in "iuf"
        or not ((shots >= 0) & (shots % 1 == 0)).all()
        or not shots.any()
    ):
        raise SREError(
            "The counts must be whole numbers of shots. Probabilities and mitigated counts would "
            "give wrong errors and a biased value: pass the raw counts."
        )
    [seen] = np.nonzero(shots)
    return Counts(bits.reshape(-1, width)[seen], shots[seen].astype(float))
