"""The transpiler pass."""

import copy
from collections.abc import Iterable
from typing import Any

from qiskit.converters import dag_to_circuit
from qiskit.transpiler import AnalysisPass, TranspileLayout

from ..calls.entry import USE_THE_ESTIMATOR, entry_point
from ..calls.keywords import Alpha, ExactKeywords, Unpack
from ..calls.options import Options
from ..legacy import pickles
from ..measures.dispatch import entropy_of
from ._arguments import with_qargs
from ._errors import qiskit_errors


def _is_applied(layout: Any, dag: Any) -> bool:
    """Tell whether a layout has renumbered the wires already, or has only been chosen."""
    if layout is None or list(dag.qregs) != ["q"]:
        return False
    return set(layout.get_physical_bits()) == set(range(dag.num_qubits()))


class MagicAnalysis(AnalysisPass):
    """Store M_alpha of the circuit's final state in `property_set["stabilizer_renyi_entropy"]`.

    The arguments are those of `stabilizer_renyi_entropy`, which gives the formula. `qargs` numbers
    the qubits of the circuit that the pass manager was given, before or after its layout stage.
    Qiskit hides an earlier transpilation's layout from passes, so there they are its wires.

    Example:
        >>> from qiskit import QuantumCircuit
        >>> from qiskit.transpiler import PassManager
        >>> from sre_plugins import qiskit as sq
        >>> circuit = QuantumCircuit(1)
        >>> _ = circuit.h(0), circuit.t(0)
        >>> manager = PassManager([sq.MagicAnalysis()])
        >>> _ = manager.run(circuit)
        >>> round(manager.property_set["stabilizer_renyi_entropy"], 6)
        0.415037
    """

    @qiskit_errors()
    @entry_point(USE_THE_ESTIMATOR)
    def __init__(
        self, alpha: Alpha = 2, qargs: Iterable[int] | None = None, **options: Unpack[ExactKeywords]
    ) -> None:
        super().__init__()
        self._keywords = Options(
            **with_qargs(qargs, {"alpha": alpha, **options}, None)
        ).as_keywords()

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(pickles.upgraded_pass(state))

    @qiskit_errors()
    @entry_point(USE_THE_ESTIMATOR, options_of=__init__)
    def run(self, dag: Any) -> None:
        """Measure the circuit that `dag` represents."""
        circuit = dag_to_circuit(dag, copy_operations=False)
        properties = copy.copy(self.property_set)
        if not _is_applied(properties["layout"], dag):
            properties["layout"] = None
        circuit._layout = TranspileLayout.from_property_set(dag, properties)
        entropy = entropy_of(circuit, Options(**self._keywords))
        self.property_set["stabilizer_renyi_entropy"] = entropy
