"""Why a circuit runs the way it does. No other file chooses a route or holds a limit for one.

    what is wanted               if the circuit has                        route
    ---------------------------  ----------------------------------------  -------------
    its final state              up to 8 wires of plain gates, with magic  ONE_TAPE
    the state after every step   ordinary gates, and fits a tape whole     ONE_TAPE
    exact entropies, of many     ordinary gates, and parts that each fit   TAPE_PER_PART
    steps or many sets of angles a tape
    anything                     anything else                             CONTEST

A tape runs in compiled code, with no Python for each gate. It holds up to 12 wires, or 8 under
noise. In the contest of `planner.py`, `methods_for` says which methods enter for each part.
"""

import enum

from ..core.rounding import DOUBLE, SINGLE
from ..core.sums.exact import ONE_CHUNK_QUBITS
from ..gates.operations import (
    Barrier,
    Channel,
    GaussianPreparation,
    Operation,
    keeps_norm,
    leaves,
)
from ..states.request import AUTOMATIC, STATEVECTOR, Request
from .evolutions.tape import fits_on_a_tape
from .evolutions.transfer import has_transfer_matrix
from .methods import CHAIN, METHODS, OPERATOR_METHODS, VECTOR, Method
from .program import Program, connected
from .subcircuit import Subcircuit

# Splitting a narrower circuit into parts would take longer than measuring it whole.
_WIDEST_UNSPLIT = ONE_CHUNK_QUBITS
# Up to these widths, a dense run takes about as long as setting up any other method. A density
# matrix of N wires is as large as a vector of 2N, but so is the setup of a noisy chain dearer.
_WIDEST_PLAIN_VECTOR, _WIDEST_PLAIN_MATRIX = 12, 8


class Wanted(enum.Enum):
    """What a caller needs of a circuit."""

    FINAL_STATE = enum.auto()
    EVERY_STATE = enum.auto()
    MANY_ENTROPIES = enum.auto()


class Route(enum.Enum):
    """How a circuit is run."""

    ONE_TAPE = enum.auto()
    TAPE_PER_PART = enum.auto()
    CONTEST = enum.auto()


def _widest_plain(is_mixed: bool) -> int:
    return _WIDEST_PLAIN_MATRIX if is_mixed else _WIDEST_PLAIN_VECTOR


def _is_ordinary(operation: Operation) -> bool:
    if type(operation) is Channel:
        # A negative weight can make a matrix that is no state, and a tape would not check that.
        is_physical = all(weight >= 0 for weight, _ in operation.mixture.terms)
        return is_physical and has_transfer_matrix(operation, widest=2)
    return type(operation) is Barrier or fits_on_a_tape(operation)


def _has_ordinary_gates(program: Program) -> bool:
    return program.has_only_unitary_matrices or (
        program.is_straight
        and all(
            map(_is_ordinary, leaves(program.operations) if program.preparation else program.leaves)
        )
        and all(map(keeps_norm, program.leaves))
    )


def _is_small_and_has_magic(program: Program, request: Request) -> bool:
    return (
        request.method == AUTOMATIC
        and len(program.wires) <= min(_WIDEST_UNSPLIT, request.settings.max_qubits)
        and program.has_only_unitary_matrices
        and not program.ancillas
        and not all(operation.is_clifford for operation in program.leaves)
    )


def _fits_a_tape_whole(program: Program) -> bool:
    return (
        program.wires == program.starts
        and not program.is_routed
        and len(program.wires) <= _widest_plain(program.is_mixed)
        and program.precision.noise
        in (DOUBLE.noise, SINGLE.noise)  # a bare array can tell no other
    )


def _each_part_fits_a_tape(program: Program, request: Request) -> bool:
    return all(
        len(wires)
        <= min(
            _widest_plain(not program.noisy_wires.isdisjoint(wires)), request.settings.max_qubits
        )
        for wires in connected(program.wires, program.links)
    )


def route(program: Program, request: Request, wanted: Wanted) -> Route:
    """Return the route of the table above."""
    if wanted is Wanted.FINAL_STATE:
        return Route.ONE_TAPE if _is_small_and_has_magic(program, request) else Route.CONTEST
    if request.method not in (AUTOMATIC, STATEVECTOR) or not _has_ordinary_gates(program):
        return Route.CONTEST
    if wanted is Wanted.EVERY_STATE:
        return Route.ONE_TAPE if _fits_a_tape_whole(program) else Route.CONTEST
    is_taped = request.goal is None and _each_part_fits_a_tape(program, request)
    return Route.TAPE_PER_PART if is_taped else Route.CONTEST


def methods_for(subcircuit: Subcircuit) -> list[Method]:
    """Return the methods that enter the contest for one part."""
    request = subcircuit.request
    if saved := [
        each for each in METHODS if each.variant == request.saved_methods.get(subcircuit.wires[0])
    ]:
        return saved
    offered = OPERATOR_METHODS if subcircuit.holds_an_operator else METHODS
    if request.method != AUTOMATIC:
        return [each for each in offered if each.name == request.method]
    if len(subcircuit.wires) <= _widest_plain(subcircuit.is_mixed) or not request.settings.reduce:
        return [offered[0]]
    is_noisy = subcircuit.is_mixed and not subcircuit.holds_an_operator
    if is_noisy and not isinstance(subcircuit.operations[0], GaussianPreparation):
        return [VECTOR, CHAIN]
    return list(offered)
