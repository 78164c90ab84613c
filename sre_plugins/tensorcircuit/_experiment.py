"""Magic from the counts of TensorCircuit's circuits."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import tensorcircuit as tc

from ..adapters.tensorcircuit.states import concrete
from ..adapters.tensorcircuit.unlisted import check_instructions, has_inputs, unlisted_steps
from ..calls.entry import entry_point
from ..calls.keywords import Seed
from ..calls.options import qubit_list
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
        twirls: How many sets of random Paulis go before the measurement, each in circuits of its
            own. Only with them is a positive witness a proof. The default is none.
        seed: Draws those Paulis. `analyze` needs the same seed again, if it is given plain counts.

    Example:
        >>> import numpy as np, tensorcircuit as tc
        >>> from sre_plugins import tensorcircuit as st
        >>> c = tc.Circuit(1)
        >>> _ = c.h(0), c.t(0)
        >>> experiment, rng = st.MagicExperiment(c, twirls=16), np.random.default_rng(0)
        >>> options = {"allow_state": True, "format": "count_dict_bin"}
        >>> circuits = experiment.circuits()
        >>> counts = [each.sample(2000, status=rng.random(2000), **options) for each in circuits]
        >>> round(experiment.analyze(counts).entropy.value, 1)
        0.4
    """

    _twirling = Twirling()  # for pickles from before twirls

    @entry_point()
    def __init__(
        self,
        circuit: Any,
        *,
        protocol: str = BELL,
        qubits: Iterable[int] | None = None,
        base: float = 2,
        twirls: int | None = None,
        seed: Seed = 0,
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
        if not circuit.is_dm and any(gate.get("is_channel") for gate in self._gates):
            raise SREError(
                "A channel in a pure Circuit keeps one random outcome, which a device cannot "
                "repeat. Build the circuit as a DMCircuit."
            )
        self._twirling = checked_twirling(twirls, seed)
        self._kept = list(range(self._width) if qubits is None else qubit_list(qubits))
        kept_qubits(self._kept, self._width)
        is_subsystem = len(self._kept) < self._width
        self._protocol = Protocol(protocol, len(self._kept), base, is_subsystem=is_subsystem)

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

    @property
    def _measured(self) -> list[int]:
        partners = [self._width + qubit for qubit in self._kept]
        return self._kept + partners if self._protocol.is_bell else self._kept

    def _circuit(self, setting: int, ys: Iterable[int], zs: Iterable[int]) -> Any:
        is_bell = self._protocol.is_bell
        circuit = self._copies(2 if is_bell else 1)
        for qubit, y, z in zip(self._measured, ys, zs, strict=True):
            if y or z:
                getattr(circuit, "x" if y and z else "y" if y else "z")(qubit)
        if self._twirling.twirls:
            circuit.barrier_instruction(*self._measured)
        for k, qubit in enumerate(self._kept):
            letter = "X" if is_bell else self._protocol.settings[setting][k]
            if is_bell:
                circuit.cnot(qubit, self._width + qubit)
            if letter == "Y":
                circuit.sd(qubit)
            if letter != "Z":
                circuit.h(qubit)
        return circuit

    def circuits(self) -> list[Any]:
        """Return the circuits to run. Measure all of their qubits, as `sample` does."""
        y, z = self._protocol.paulis(self._twirling)
        places = np.ndindex(y.shape[:2])
        return [
            self._circuit(setting, y[twirl, setting], z[twirl, setting])
            for twirl, setting in places
        ]

    def _read(self, result: Any) -> Shots:
        width = 2 * self._width if self._protocol.is_bell else self._width
        results = self._protocol.one_for_each_circuit(result, self._twirling.twirls)
        counts = (read_counts(each, width) for each in results)
        return Shots(
            self._twirling, [Counts(bits[:, self._measured], shots) for bits, shots in counts]
        )

    @entry_point()
    def analyze(self, result: Any, *more: Any) -> ExperimentResult:
        """Return the `entropy`, `purity`, `witness` and `mitigated`, each as an `Estimate`.

        Args:
            result: One dict of counts for each of `circuits()`, with qubit 0 as the leftmost bit.
            *more: The results of further runs of these circuits, whose shots are pooled.
        """
        return self._protocol.analyse([self._read(each) for each in (result, *more)])
