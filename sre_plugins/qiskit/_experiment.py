"""Magic from a Sampler's shots."""

from collections.abc import Iterable, Sequence
from typing import Any

from qiskit import QuantumCircuit
from qiskit.primitives import BaseSamplerV2, BitArray, PubResult

from ..adapters.qiskit import device
from ..calls.entry import entry_point
from ..calls.options import qubit_list, whole_number
from ..core.shots.moments import Counts
from ..errors import SREError, warn
from ..measures.experiment import BELL, ExperimentResult, Protocol, read_counts
from ..states.validation import check_range
from ._arguments import qubit_numbers
from ._errors import qiskit_errors

DEFAULT_SHOTS = 100_000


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

    @qiskit_errors()
    @entry_point()
    def __init__(
        self,
        circuit: QuantumCircuit,
        *,
        protocol: str = BELL,
        qargs: Iterable[Any] | None = None,
        base: float = 2,
    ) -> None:
        self._circuit, wires = device.preparation(circuit)
        kept = range(len(wires)) if qargs is None else qubit_list(qubit_numbers(qargs, circuit))
        check_range(kept, len(wires))
        self._wires = [wires[qubit] for qubit in kept]
        self._protocol = Protocol(protocol, len(kept), base)

    def circuits(self) -> list[QuantumCircuit]:
        """Return the circuits to transpile and run. Each measures into the register "magic"."""
        if self._protocol.is_bell:
            return [device.bell_circuit(self._circuit, self._wires)]
        return device.pauli_circuits(self._circuit, self._wires, self._protocol.settings)

    def _read(self, result: Any) -> Counts:
        width = self._protocol.num_bits
        if isinstance(result, PubResult | BitArray):
            return device.read_shots(result, width)
        bits, shots = read_counts(device.first_register(result), width)
        return Counts(bits[:, ::-1], shots)

    @qiskit_errors()
    @entry_point()
    def analyze(self, result: Any) -> ExperimentResult:
        """Return the `entropy`, the `purity` and the `witness`, each as an `Estimate`.

        Args:
            result: The `PrimitiveResult` of `circuits()`, or one dict of counts for each circuit.

        Raises:
            QiskitError: If the result is not of these circuits, or has too few shots.
        """
        results = self._protocol.one_for_each_circuit(result)
        counts = [self._read(each) for each in results]
        if isinstance(results[0], PubResult | BitArray) and device.share_random_numbers(counts):
            warn(
                "The sampler gave its circuits the same random numbers, so the value is biased and "
                "its error too small. Leave the sampler unseeded, or give a StatevectorSampler "
                "seed=numpy.random.default_rng(seed)."
            )
        return self._protocol.analyse(counts)

    @qiskit_errors()
    @entry_point()
    def run(
        self, sampler: BaseSamplerV2, *, shots: int = DEFAULT_SHOTS, pass_manager: Any = None
    ) -> ExperimentResult:
        """Send one job, wait for it, and `analyze` its result.

        Args:
            sampler: Any `BaseSamplerV2`.
            shots: Those of all circuits together.
            pass_manager: Transpiles the circuits first, as a real device needs.
        """
        [result] = run_together([self], sampler, shots, pass_manager)
        return self.analyze(result)


def run_together(
    experiments: Sequence[MagicExperiment], sampler: Any, shots: int, pass_manager: Any
) -> list[list[PubResult]]:
    """Run like experiments as one job, and return the results of each."""
    if not isinstance(sampler, BaseSamplerV2):
        raise SREError(
            f"sampler must be a BaseSamplerV2, not a {type(sampler).__name__}. For a backend, pass "
            "BackendSamplerV2(backend=backend)."
        )
    if pass_manager is not None and not callable(getattr(pass_manager, "run", None)):
        raise SREError("pass_manager must be one, as from generate_preset_pass_manager(backend).")
    protocol = experiments[0]._protocol
    each = protocol.shots_per_circuit(whole_number(shots, "shots", 1))
    circuits = [circuit for experiment in experiments for circuit in experiment.circuits()]
    if pass_manager is not None:
        circuits = pass_manager.run(circuits)
    results = list(device.with_independent_shots(sampler).run(circuits, shots=each).result())
    step = protocol.num_circuits
    return [results[start : start + step] for start in range(0, len(results), step)]
