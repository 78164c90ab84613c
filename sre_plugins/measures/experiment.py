"""What both frameworks' experiments share: the protocols, and the analysis of counts."""

import collections
import math
import numbers
import secrets
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..calls.options import nats_per_unit, whole_number
from ..core.shots import bell, pauli
from ..core.shots.moments import (
    Counts,
    Measured,
    Moments,
    TooFewShotsError,
    pooled,
    quantities,
    too_few_shots,
    without_white_noise,
)
from ..core.shots.twirling import LEAST_TWIRLS, Paulis, Twirling, unseen_shifts
from ..core.vectors import Array
from ..errors import SREError, warn
from ..estimate import Estimate

BELL, PAULI = "bell", "pauli"
# By default: the twirls of "bell", and for "pauli" the least twirls and the range of all circuits.
_BELL_TWIRLS, _PAULI_TWIRLS, _LEAST_CIRCUITS, _MOST_CIRCUITS = 64, 16, 192, 4096


class Jobs(tuple[Any, ...]):
    """A sampler's jobs. They hold threads or connections, so a pickle leaves them out."""

    def __reduce__(self) -> tuple[Any, ...]:
        return tuple, ()


@dataclass(frozen=True)
class ExperimentResult:
    """What the shots say of the state that the device made. `samples` counts the shots.

    Attributes:
        entropy: M_2, which noise alone can raise.
        purity: tr(rho^2).
        witness: W_2, which certifies magic where it is positive.
        raw: After `run`, the sampler's own results, which `analyze` can read again.
        jobs: After `run`, the jobs that gave them.
        num_qubits: How many qubits were measured.
        base: That of the logarithms.
        is_subsystem: Whether the circuit has others.
    """

    entropy: Estimate[float]
    purity: Estimate[float]
    witness: Estimate[float]
    raw: tuple[Any, ...] = field(default=(), repr=False, compare=False)
    jobs: tuple[Any, ...] = field(default=(), repr=False, compare=False)
    # Results that were stored without these have None.
    num_qubits: int | None = field(default=None, repr=False, compare=False)
    base: float | None = field(default=None, repr=False, compare=False)
    is_subsystem: bool | None = field(default=None, repr=False, compare=False)

    def _moments(self, unit: float) -> Moments:
        """Return the two sums. The three errors hold their two variances and their covariance."""
        purity = self.purity.value
        fourth = purity * math.exp(-unit * self.entropy.value)
        # The variances of log Q - log F, of log Q and of 3 log Q - log F.
        of_entropy, of_purity = (
            (unit * self.entropy.stderr) ** 2,
            (self.purity.stderr / purity) ** 2,
        )
        shared = ((unit * self.witness.stderr) ** 2 - of_entropy - 4 * of_purity) / 4
        limit = math.sqrt(of_entropy * of_purity)

        def error_of(a: float, b: float) -> float:
            u, v = -a * fourth, a * fourth + b * purity  # the multiples of the entropy and log Q
            cross = 2 * u * v * min(max(shared, -limit), limit)
            return math.sqrt(max(0.0, u * u * of_entropy + v * v * of_purity + cross))

        return Moments(fourth, purity, error_of, self.entropy.samples)

    def _size_from_raw(self) -> int:
        """Return the number of qubits from the shots of `run`, of which "bell" has one setting."""
        if not self.raw:
            raise SREError(
                "This stored result does not tell how many qubits were measured. Analyse its "
                "counts again, or use dataclasses.replace(result, num_qubits=...)."
            )
        bits = self.raw[0][0].data.magic
        return int(bits.num_bits // 2 if bits.shape[-1] == 1 else bits.num_bits)

    def _unit(self) -> float:
        """Return the log of the base, which shows in W_2 - M_2 = 2 log Q unless Q is 1."""
        gap = self.witness.value - self.entropy.value
        if self.base is None and abs(gap) > 1e-9:
            return 2 * math.log(self.purity.value) / gap
        return math.log(self.base or 2)

    @property
    def mitigated(self) -> Estimate[float]:
        """M_2 with white noise undone, on the assumption that the ideal state is pure.

        It estimates the noiseless value and proves nothing. Its error is that of the shots, and
        leaves out the bias of noise that is not white.
        """
        size, unit = self.num_qubits or self._size_from_raw(), self._unit()
        if self.is_subsystem is not False:
            which = "are" if self.is_subsystem else "may be"
            warn(
                "mitigated takes all of the state's mixedness for noise. That is wrong if the "
                f"measured qubits are entangled with others, and these {which} a subsystem."
            )
        value, error = without_white_noise(self._moments(unit), size)
        return Estimate(value / unit, error / unit, self.entropy.samples)


class Shots(NamedTuple):
    """What one job gave: the counts of all settings for each twirl, perhaps several times over."""

    twirling: Twirling
    counts: Sequence[Counts]


def checked_twirling(twirls: int | None, seed: Any) -> Twirling:
    """Return a constructor's twirls. The seed becomes a number, which a job can carry along."""
    count = 0 if twirls is None else whole_number(twirls, "twirls", 0)
    if 0 < count < LEAST_TWIRLS:
        raise SREError(
            f"So few twirls cannot show their spread. Pass {LEAST_TWIRLS} or more, or 0 for none."
        )
    if isinstance(seed, np.random.Generator | np.random.SeedSequence):
        seed = np.random.default_rng(seed).integers(1 << 31)
    return Twirling(count, secrets.randbits(31) if seed is None else whole_number(seed, "seed", 0))


class Protocol:
    """A checked way to measure some qubits.

    Attributes:
        settings: For "pauli", the bases of each circuit, with letter k for measured qubit k.
    """

    is_subsystem: bool | None = None  # for pickles from before this

    def __init__(
        self, name: str, num_qubits: int, base: float, *, is_subsystem: bool = False
    ) -> None:
        self.is_subsystem = is_subsystem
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
        """How many circuits it takes for each twirl."""
        return 1 if self.is_bell else len(self.settings)

    @property
    def num_bits(self) -> int:
        """How many qubits each circuit measures."""
        return 2 * self.num_qubits if self.is_bell else self.num_qubits

    def paulis(self, twirling: Twirling) -> Paulis:
        """Return the gates that come before each circuit's measurement."""
        return twirling.paulis(self.num_circuits, self.num_bits)

    def usual_twirls(self, shots: int) -> int:
        """Return how many twirls to take, with some shots in all."""
        count = self.num_circuits
        usual = max(math.ceil(_LEAST_CIRCUITS / count), min(_PAULI_TWIRLS, _MOST_CIRCUITS // count))
        each = shots // count
        least = max(LEAST_TWIRLS, min(_BELL_TWIRLS if self.is_bell else usual, each))
        # A few more are worth it if they leave fewer shots unused.
        return min(range(least, least + least // 4 + 1), key=lambda twirls: each % twirls)

    def refuse_if_hopeless(self, shots: int, twirls: int) -> None:
        """Raise if some shots in all would give no answer, even for the easiest state."""
        each = shots // self.num_circuits
        is_plenty = each > (64 * 2 ** (self.num_qubits / 2) if self.is_bell else 100)
        if each < max(1, twirls):
            circuits = self.num_circuits * max(1, twirls)
            raise too_few_shots(
                f"There are {circuits:,} circuits, and only {shots:,} shots", 20 * circuits
            )
        if not is_plenty:
            ideal = (bell if self.is_bell else pauli).ideal_counts(
                self.num_qubits, each, np.random.default_rng(0)
            )
            try:
                quantities(self._moments(ideal), self.num_qubits, warns=False)
            except TooFewShotsError as error:
                raise SREError(
                    f"No job was sent, since even |0...0> would give no answer. {error}"
                ) from None

    def one_for_each_circuit(self, results: Any, twirls: int) -> list[Any]:
        """Return a list of the right length. One dict of counts stands for a list of one."""
        if isinstance(results, Mapping):
            results = [results]
        if isinstance(results, str) or not isinstance(results, Iterable):
            raise SREError(
                f"Cannot read shots from this {type(results).__name__}. Pass a job's result(), or "
                "one dict of counts for each circuit."
            )
        if len(found := list(results)) != (count := self.num_circuits * max(1, twirls)):
            raise SREError(
                f"The number of results is {len(found)}, and that of the circuits is {count}. Pass "
                "one for each of circuits(), in their order, to an experiment with the same twirls."
            )
        return found

    def _moments(self, results: Sequence[Counts]) -> Moments:
        return bell.bell_moments(results[0]) if self.is_bell else pauli.pauli_moments(results)

    def _by_twirl(self, jobs: Sequence[Shots]) -> tuple[list[list[Counts]], Array]:
        """Undo the flips, and pool the circuits that had the same Paulis. Their choices follow."""
        choices = {}
        runs = collections.defaultdict(lambda: [list[Counts]() for _ in range(self.num_circuits)])  # type: ignore[var-annotated]
        for twirling, counts in jobs:
            y, z = paulis = self.paulis(twirling)
            flips = (bell if self.is_bell else pauli).flips(paulis)
            own_choices = np.stack([flips, y, z, y ^ z], axis=1)
            for number, (bits, shots) in enumerate(counts):
                twirl, setting = divmod(
                    number % (len(flips) * self.num_circuits), self.num_circuits
                )
                key = (twirling.seed, twirl) if twirling.twirls else None
                choices[key] = own_choices[twirl]
                runs[key][setting].append(Counts(bits ^ flips[twirl, setting], shots))
        if None in runs and len(runs) > 1:
            raise SREError("Some of these jobs are twirled and some are not. Analyse them apart.")
        twirls = [list(map(pooled, settings)) for settings in runs.values()]
        return twirls, np.array(list(choices.values()))

    def analyse(self, jobs: Sequence[Shots]) -> ExperimentResult:
        """Return the estimates from the shots of all jobs together."""
        twirls, choices = self._by_twirl(jobs)
        if len(twirls) == 1:
            moments = self._moments(twirls[0])
        elif self.is_bell:
            if bell.has_untwirled_error(Paulis(choices[:, 1], choices[:, 2])):
                warn(
                    f"These {len(twirls)} twirls happen to treat one kind of coherent error alike, "
                    "so the error bar cannot cover it. Pool this job with one of another seed, or "
                    "take 16 twirls or more."
                )
            moments = bell.twirled_bell_moments(
                [counts for [counts] in twirls], unseen_shifts(twirls, choices)
            )
        else:
            moments = pauli.twirled_pauli_moments(twirls, unseen_shifts(twirls, choices))
        entropy, purity, witness = quantities(moments, self.num_qubits)
        if len(twirls) == 1 and witness.value > 0:
            warn(
                "These shots are not twirled, so the positive witness proves no magic: errors of "
                "the readout alone can give one. Make the experiment with twirls=64 and run again."
            )

        def estimate(measured: Measured, unit: float) -> Estimate[float]:
            return Estimate(measured.value / unit, measured.error / unit, moments.shots)

        return ExperimentResult(
            estimate(entropy, self._unit),
            estimate(purity, 1),
            estimate(witness, self._unit),
            num_qubits=self.num_qubits,
            base=math.exp(self._unit),
            is_subsystem=self.is_subsystem,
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
