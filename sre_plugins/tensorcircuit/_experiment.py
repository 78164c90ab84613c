"""Magic from the counts of TensorCircuit's circuits."""

from collections.abc import Iterable
from typing import Any

import tensorcircuit as tc

from ..adapters.tensorcircuit.states import concrete
from ..adapters.tensorcircuit.unlisted import check_instructions, has_inputs, unlisted_steps
from ..calls.entry import entry_point
from ..calls.options import qubit_list
from ..core.shots.moments import Counts
from ..errors import SREError
from ..measures.experiment import BELL, ExperimentResult, Protocol, read_counts
from ..states.validation import check_range


class MagicExperiment:
    """Measure M_2 of the state that a device really makes, with its purity and its witness.

        M_2 = log(sum_P <P>^2 / sum_P <P>^4)

    Noise alone raises M_2, so only a positive witness certifies magic.

    Args:
        circuit: A `Circuit`, or a `DMCircuit` with noise. It is not changed.
        protocol: "bell" measures two copies in one circuit. "pauli" measures one copy in 3^N
            circuits, for up to 8 qubits.
        qubits: The qubits to measure; all by default.
        base: The base of the logarithm.

    Example:
        >>> import numpy as np, tensorcircuit as tc
        >>> from sre_plugins import tensorcircuit as st
        >>> c = tc.Circuit(1)
        >>> _ = c.h(0), c.t(0)
        >>> experiment, rng = st.MagicExperiment(c), np.random.default_rng(0)
        >>> options = {"allow_state": True, "format": "count_dict_bin"}
        >>> [both] = experiment.circuits()
        >>> counts = both.sample(20_000, status=rng.random(20_000), **options)
        >>> round(experiment.analyze([counts]).entropy.value, 1)
        0.4
    """

    @entry_point()
    def __init__(
        self,
        circuit: Any,
        *,
        protocol: str = BELL,
        qubits: Iterable[int] | None = None,
        base: float = 2,
    ) -> None:
        circuit = concrete(circuit)
        if not isinstance(circuit, tc.Circuit | tc.DMCircuit) or getattr(circuit, "_d", 2) != 2:
            raise SREError(
                f"A device needs a Circuit or a DMCircuit of qubits, and this is a "
                f"{type(circuit).__name__}. Build it as one."
            )
        check_instructions(circuit)
        if cause := "inputs" if has_inputs(circuit) else unlisted_steps(circuit):
            raise SREError(
                f"A device cannot run a circuit with {cause}. Build the state from gates."
            )
        self._kind, self._width = tc.DMCircuit if circuit.is_dm else tc.Circuit, circuit._nqubits
        self._gates = list(circuit.to_qir())
        self._kept = list(range(self._width) if qubits is None else qubit_list(qubits))
        check_range(self._kept, self._width)
        self._protocol = Protocol(protocol, len(self._kept), base)

    def _copies(self, count: int) -> Any:
        joined = self._kind(count * self._width)
        for start in range(0, count * self._width, self._width):
            moved = [
                gate | {"index": [start + index % self._width for index in gate["index"]]}
                for gate in self._gates
            ]
            joined.append_from_qir(moved, allow_channel=True)
        joined.barrier_instruction(*range(count * self._width))
        return joined

    def circuits(self) -> list[Any]:
        """Return the circuits to run. Measure all of their qubits, as `sample` does."""
        if self._protocol.is_bell:
            joined = self._copies(2)
            for qubit in self._kept:
                joined.cnot(qubit, self._width + qubit)
                joined.h(qubit)
            return [joined]
        found = []
        for setting in self._protocol.settings:
            found.append(own := self._copies(1))
            for qubit, letter in zip(self._kept, setting, strict=True):
                if letter == "Y":
                    own.sd(qubit)
                if letter != "Z":
                    own.h(qubit)
        return found

    @entry_point()
    def analyze(self, result: Any) -> ExperimentResult:
        """Return the `entropy`, the `purity` and the `witness`, each as an `Estimate`.

        Args:
            result: One dict of counts for each of `circuits()`, with qubit 0 as the leftmost bit.
        """
        width, columns = self._width, self._kept
        if self._protocol.is_bell:
            width, columns = 2 * width, columns + [width + qubit for qubit in columns]
        counts = (read_counts(each, width) for each in self._protocol.one_for_each_circuit(result))
        return self._protocol.analyse([Counts(bits[:, columns], shots) for bits, shots in counts])
