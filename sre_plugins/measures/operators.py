"""The stabilizer entropy of an operator."""

import functools
from typing import Any, Literal, TypedDict, overload

from ..adapters.operators import terms_of, unitary_program
from ..calls.entry import entry_point
from ..calls.keywords import Alpha, Seed, Unpack
from ..calls.options import Options
from ..circuits.final_state import FinalState
from ..circuits.heisenberg import heisenberg_picture
from ..circuits.program import Program
from ..core.factor import Result
from ..core.operators.factors import ListedFactor
from ..core.operators.terms import Terms
from ..states.plans import Decision, measure
from ..states.request import STATEVECTOR
from .dispatch import result_of


class _Keywords(TypedDict, total=False):
    base: float
    method: str
    max_bond: int | None
    cutoff: float | None
    seed: Seed
    threads: int | None
    progress: bool | None
    executor: Any


def _entropy(program: Program | None, terms: Terms, options: Options) -> Result:
    request = options.request
    if program is None:
        factor = ListedFactor(abs(terms.coefficients), terms.num_qubits, terms.precision)
        return measure(Decision.of([factor], request, STATEVECTOR), request)
    evolving, _ = heisenberg_picture(program, [program.operations], terms, request)
    return measure(FinalState(evolving).decide(request), request, options.rng)


@overload
def operator_stabilizer_entropy(
    operator: object,
    alpha: float = ...,
    *,
    circuit: object = ...,
    batch: Literal[False] = ...,
    **options: Unpack[_Keywords],
) -> float: ...
@overload
def operator_stabilizer_entropy(
    operator: object,
    alpha: Alpha = ...,
    *,
    circuit: object = ...,
    batch: bool = ...,
    target_error: float | None = ...,
    samples: int | None = ...,
    **options: Unpack[_Keywords],
) -> Any: ...
@entry_point()
def operator_stabilizer_entropy(
    operator: object,
    alpha: Alpha = 2,
    *,
    circuit: object = None,
    batch: bool = False,
    target_error: float | None = None,
    samples: int | None = None,
    **options: Unpack[_Keywords],
) -> Any:
    """Return the Rényi entropy of an operator's spread over the Pauli strings.

        M_alpha = log(sum_P p_P^alpha) / (1 - alpha),  p_P = |c_P|^2 / sum |c|^2,  O = sum c_P P

    It is 0 for one string, and at most 2 N bits (Dowling, Kos and Turkeshi, arXiv:2408.16047).

    Args:
        operator: Qiskit's `Pauli`, `SparsePauliOp`, `SparseObservable`, `Operator` or `Gate`, a
            label or a dict from labels to coefficients, or a dense or sparse matrix. Qubit 0 is a
            label's rightmost letter and a matrix's lowest bit, for either framework's circuit.
        alpha: A finite order of at least 0, or a sequence of them.
        circuit: A unitary circuit U of Qiskit or TensorCircuit. The result is then that of
            U^dagger O U. A transpiled circuit takes the operator on its original qubits.
        batch: Whether `operator` is a list of operators. The result then has a first axis.
        target_error: Gives an `Estimate` with this standard error, which reaches deeper circuits.
        samples: A number of strings to draw, in place of `target_error`.
        **options: As for `stabilizer_renyi_entropy`.

    Example:
        >>> import sre_plugins as sre
        >>> from qiskit import QuantumCircuit
        >>> circuit = QuantumCircuit(2)
        >>> _ = circuit.t([0, 1]), circuit.cx(0, 1)
        >>> round(sre.operator_stabilizer_entropy({"IX": 1}, circuit=circuit), 6)
        2.0
    """
    checked = Options(alpha=alpha, target_error=target_error, samples=samples, **options)
    program = None if circuit is None else unitary_program(circuit)
    return result_of(operator, checked, batch, functools.partial(_entropy, program), terms_of)
