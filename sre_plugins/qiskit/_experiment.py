"""Magic from a Sampler's shots."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.primitives import (
    BaseSamplerV2,
    BitArray,
    PrimitiveResult,
    PubResult,
    StatevectorSampler,
)

from ..adapters import adapt
from ..adapters.qiskit.devices import circuits as device
from ..adapters.qiskit.devices import results
from ..adapters.qiskit.devices.placement import on_one_layout
from ..adapters.qiskit.devices.preparation import preparation
from ..calls.entry import entry_point
from ..calls.keywords import Seed
from ..calls.options import qubit_list, whole_number
from ..core.shots.moments import Counts
from ..core.shots.twirling import Twirling
from ..errors import SREError
from ..measures.experiment import (
    BELL,
    ExperimentResult,
    Protocol,
    Shots,
    checked_twirling,
    read_counts,
)
from ..states.request import kept_qubits
from ._arguments import qubit_numbers
from ._errors import qiskit_errors
from ._jobs import Sent, check_sampler, device_width

DEFAULT_SHOTS = 100_000
# Under this key, a twirled circuit's metadata and so its result hold the twirls and their seed.
_TWIRLING = "sre_plugins_twirling"


class MagicExperiment:
    """Measure M_2 of the state that a device really makes, with its purity and its witness.

        M_2 = log(sum_P <P>^2 / sum_P <P>^4)

    Noise alone raises M_2, so only a positive witness certifies magic.

    Args:
        circuit: Prepares the state. Its final measurements are left out, and it is not changed.
        protocol: "bell" measures two copies in one circuit. "pauli" measures one copy in 3^N
            circuits, for up to 8 qubits.
        qargs: The qubits to measure; all by default.
        base: The base of the logarithm.
        twirls: How many sets of random Paulis go before the measurement, each in circuits of its
            own. Only with them is a positive witness a proof. By default `run` chooses a
            number, and `circuits` has none.
        seed: Draws those Paulis. `analyze` needs the same seed again, if it is given plain counts.

    Example:
        >>> from qiskit import QuantumCircuit
        >>> from qiskit.primitives import StatevectorSampler
        >>> from sre_plugins import qiskit as sq
        >>> circuit = QuantumCircuit(1)
        >>> _ = circuit.h(0), circuit.t(0)
        >>> result = sq.MagicExperiment(circuit).run(StatevectorSampler(seed=0), shots=20_000)
        >>> round(result.entropy.value, 1), result.purity.value
        (0.4, 1.0)
    """

    # For pickles from before these.
    _twirling, _chooses_twirls = Twirling(), True
    _physical: list[int] | None = None

    @qiskit_errors()
    @entry_point()
    def __init__(
        self,
        circuit: QuantumCircuit,
        *,
        protocol: str = BELL,
        qargs: Iterable[Any] | None = None,
        base: float = 2,
        twirls: int | None = None,
        seed: Seed = 0,
    ) -> None:
        self._circuit, wires, self._physical = preparation(circuit)
        self._twirling, self._chooses_twirls = checked_twirling(twirls, seed), twirls is None
        named = None if qargs is None else qubit_list(qubit_numbers(qargs, circuit))
        kept = kept_qubits(named, len(wires))
        self._wires = [wires[qubit] for qubit in kept]
        self._protocol = Protocol(protocol, len(kept), base, is_subsystem=len(kept) < len(wires))

    def _with_parameters(self, twirling: Twirling) -> QuantumCircuit:
        """Return one circuit that its parameters make any twirl and any setting."""
        if self._protocol.is_bell:
            circuit = device.bell_circuit(self._circuit, self._wires, with_parameters=True)
        else:
            circuit = device.turned_circuit(self._circuit, self._wires)
        circuit.metadata = {_TWIRLING: list(twirling)}
        return circuit

    def _angles(self, twirling: Twirling) -> Any:
        return device.angles_of(self._protocol.paulis(twirling), self._protocol.settings)

    def circuits(self) -> list[QuantumCircuit]:
        """Return the circuits to transpile and run. Each measures into the register "magic"."""
        if self._twirling.twirls:
            circuit, angles = self._with_parameters(self._twirling), self._angles(self._twirling)
            return [circuit.assign_parameters(each) for each in np.concatenate(angles)]
        if self._protocol.is_bell:
            return [device.bell_circuit(self._circuit, self._wires, with_parameters=False)]
        return device.pauli_circuits(self._circuit, self._wires, self._protocol.settings)

    def _read_counts(self, result: Any) -> Shots:
        width, copies = self._protocol.num_bits, 2 if self._protocol.is_bell else 1
        found = self._protocol.one_for_each_circuit(result, self._twirling.twirls)
        own = results.our_register(found, width, copies * self._circuit.num_clbits)
        counts = (read_counts(each, width) for each in own)
        return Shots(self._twirling, [Counts(bits[:, ::-1], shots) for bits, shots in counts])

    def _read(self, result: Any) -> Shots:
        """Read one job. What its result says of its twirls counts for more than our own."""
        if isinstance(result, PubResult):
            result = [result]
        is_listed = isinstance(result, Iterable) and not isinstance(result, Mapping | str)
        found = list(result) if is_listed else []
        if not found or not all(isinstance(each, PubResult | BitArray) for each in found):
            return self._read_counts(found if is_listed else result)
        told = getattr(found[0], "metadata", {}).get("circuit_metadata", {}).get(_TWIRLING)
        twirling = Twirling(*told) if told else self._twirling
        arrays = [results.bit_array(each, self._protocol.num_bits) for each in found]
        match [array.shape for array in arrays]:
            case [(_, twirls, self._protocol.num_circuits)]:  # as `run` sends it
                twirling = twirling._replace(twirls=twirls if twirls > 1 else 0)
            case shapes if any(shapes):
                raise SREError(
                    f"These results have the shapes {shapes}, which are not those of this "
                    "experiment. Of a monitor's job, pass one point's result at a time."
                )
            case _:
                self._protocol.one_for_each_circuit(arrays, twirling.twirls)
        counts = [each for array in arrays for each in results.read_shots(array)]
        results.warn_of_shared_random_numbers(counts)
        return Shots(twirling, counts)

    @qiskit_errors()
    @entry_point()
    def analyze(self, result: Any, *more: Any) -> ExperimentResult:
        """Return the `entropy`, `purity`, `witness` and `mitigated`, each as an `Estimate`.

        Args:
            result: The `PrimitiveResult` of `circuits()` or of a job that `run` has sent, or one
                dict of counts for each circuit.
            *more: The results of further jobs, whose shots are pooled. A list of them serves too.

        Raises:
            QiskitError: If the result is not of these circuits, or has too few shots.
        """
        is_many = (
            isinstance(result, list | tuple)
            and result
            and all(isinstance(each, PrimitiveResult) for each in result)
        )
        jobs = [*(result if is_many else [result]), *more]
        return self._protocol.analyse([self._read(each) for each in jobs])

    @qiskit_errors()
    @entry_point()
    def run(
        self, sampler: BaseSamplerV2, *, shots: int = DEFAULT_SHOTS, pass_manager: Any = None
    ) -> ExperimentResult:
        """Send one job, wait for it, and `analyze` its result.

        The result has the `jobs` and their `raw` results, and so does any error after sending.

        Args:
            sampler: Any `BaseSamplerV2`.
            shots: Those of all circuits together.
            pass_manager: Transpiles the circuits first, as a real device needs.
        """
        sent = Sent()
        with sent.kept_on_errors():
            pubs = run_together([self], sent, sampler, shots, pass_manager)
            return replace(self.analyze(pubs), raw=sent.raw, jobs=sent.jobs)


def _refuse_one_trajectory(circuit: QuantumCircuit) -> None:
    """Raise if a reset leaves an outcome to chance, which all shots of a circuit would share."""
    try:
        if {"reset", "initialize"}.intersection(circuit.count_ops()):
            adapt(circuit).array()
    except SREError:
        raise SREError(
            "StatevectorSampler gives all shots one outcome of a reset, and this circuit resets an "
            "entangled qubit. Use Aer's SamplerV2."
        ) from None


def _check_fits(width: int, protocol: Protocol, on_the_device: float) -> None:
    if width > on_the_device:
        raise SREError(
            f"The circuit has {width} qubits, and the device {on_the_device:g}. Use a larger one."
        )
    if protocol.is_bell and 2 * width > on_the_device:
        raise SREError(
            f'The protocol "bell" runs two copies of the {width} qubits, and the device has '
            f'{on_the_device:g}. Pass protocol="pauli", which runs one, or use a larger device.'
        )


def run_together(
    experiments: Sequence[MagicExperiment], sent: Sent, sampler: Any, shots: int, pass_manager: Any
) -> list[PubResult]:
    """Run experiments that differ only in their gates, and return the result of each."""
    check_sampler(sampler, pass_manager)
    last, shots = experiments[-1], whole_number(shots, "shots", 1)
    protocol, twirling, physical = last._protocol, last._twirling, last._physical
    if last._chooses_twirls:
        twirling = twirling._replace(twirls=protocol.usual_twirls(shots))
    protocol.refuse_if_hopeless(shots, twirling.twirls)
    _check_fits(last._circuit.num_qubits, protocol, device_width(sampler, pass_manager))
    if isinstance(sampler, StatevectorSampler):
        _refuse_one_trajectory(last._circuit)
        physical = None  # it has no noise, and would simulate every idle wire
    circuits = on_one_layout(
        [each._with_parameters(twirling) for each in experiments], physical, pass_manager
    )
    return sent.run(sampler, circuits, last._angles(twirling), shots)
