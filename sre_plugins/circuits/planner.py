"""How the method is chosen for one connected part of a circuit.

Whether a method suits a circuit shows only when it runs. So all of them run, in turns:

1. The one that has had the least work gets the next turn, until it has had half as much again.
2. One that reaches the end of the circuit knows what measuring its state will cost.
3. The others then go on only while their work stays a small share of that cost.
4. Of those that have finished, the cheapest wins.

The whole then costs a small multiple of the best method, whichever that is. Work is counted by the
figures of `costs.py`, so the choice depends on the circuit, the options, the size of the memory and
whether Stim is installed, and never on a clock.
"""

import logging
import math
from collections.abc import Callable, Sequence
from typing import TypeVar

from ..core.density import Density, FullyMixedQubit
from ..core.factor import Loss
from ..core.running.threads import one_blas_thread
from ..core.strings.spectrum import Spectrum
from ..errors import TooLargeError
from ..gates.operations import Operation, Projection
from ..states.plans import Choice, FactorPlan, too_large
from ..states.request import AUTOMATIC, STATEVECTOR, Need, Request
from ..states.spectrum import seconds_for
from .evolutions.interface import Evolution, UnsuitedError
from .evolutions.meter import Meter, PausedError
from .methods import Contender, Method
from .refusal import refusal
from .routes import methods_for
from .subcircuit import Subcircuit

Answer = TypeVar("Answer")

_LOGGER = logging.getLogger("sre_plugins")

_SHORTEST_TURN, _GROWTH = 0.05, 1.5
# An exact answer is worth this many seconds more than one that has lost weight.
_VALUE_OF_EXACTNESS = 1.0


def _allowance_of_a_rival(seconds: float) -> float:
    """Return how much work each rival gets, given a way that is sure to take some seconds.

    A rival that finishes within it saves most of those. One that does not has wasted a twentieth of
    a short wait, or at most 40% of a long one.
    """
    return max(seconds / 20, (seconds - 1.5) / 2.5)


def _work_so_far(contender: Contender) -> float:
    """Return what orders the turns. A vector is sure to finish, so its work counts for less."""
    needed = contender.meter.needed
    return _allowance_of_a_rival(needed) if contender.method.name == STATEVECTOR else needed


class RunningPart:
    """Some wires of a running circuit. Their state is only worked out when it is asked for.

    Every method keeps its state from one question to the next, so a monitor can change methods as
    the circuit goes on.

    Args:
        methods: Those to try, in place of the ones that the subcircuit selects.

    Attributes:
        worst_loss: The most that truncation has cost any answer. Later gates can undo it.
    """

    def __init__(self, subcircuit: Subcircuit, methods: Sequence[Method] | None = None) -> None:
        self.subcircuit, self._methods = subcircuit, methods
        self.history: list[Operation] = []
        self.worst_loss = Loss()
        self._contenders: list[Contender] = []
        self._leader: Contender | None = None  # the winner of the last question
        self._seconds_of_winners = 0.0
        self._clifford_until = 0  # how much of the history is known to make no magic

    def _new_contenders(self) -> list[Contender]:
        methods = self._methods or methods_for(self.subcircuit)
        may_give_up = len(methods) > 1 and self.subcircuit.request.method == AUTOMATIC
        return [
            Contender(each, self.subcircuit, Meter(may_give_up=may_give_up)) for each in methods
        ]

    def ask(
        self,
        question: Callable[[Evolution], Answer],
        price: Callable[[Answer, Meter], float] = lambda answer, meter: 0.0,
    ) -> Answer:
        """Bring the state up to date, and put a question to it.

        Args:
            price: Returns the seconds that the caller will need for an answer.
        """
        self._contenders = self._contenders or self._new_contenders()
        try:
            if len(self._contenders) > 1:
                leader, answer = self._contest(question, price)
            elif self._contenders[0].method.name == STATEVECTOR:  # its products gain from threads
                leader, answer = self._alone(question, price)
            else:
                leader, answer = one_blas_thread(self._alone)(question, price)
        except BaseException:
            self._contenders, self._leader = [], None  # they may have stopped in mid-gate
            raise
        if (loss := leader.loss).error > self.worst_loss.error:
            self.worst_loss = loss
        if leader is not self._leader:
            self._leader = leader
            self._log(f"runs by the method {leader.method.variant}")
        return answer

    def _alone(
        self, question: Callable[[Evolution], Answer], price: Callable[[Answer, Meter], float]
    ) -> tuple[Contender, Answer]:
        [contender] = self._contenders
        try:
            answer = question(contender.evolved(self.history))
            price(answer, contender.meter)
        except UnsuitedError as error:
            raise refusal(self.subcircuit, {contender.method: error}) from None
        return contender, answer

    @one_blas_thread
    def _contest(
        self, question: Callable[[Evolution], Answer], price: Callable[[Answer, Meter], float]
    ) -> tuple[Contender, Answer]:
        spent_before = {each: each.meter.spent for each in self._contenders}
        failures = {each.method: each.failure for each in self._contenders if each.failure}
        running = [each for each in self._contenders if not each.failure]
        answers: dict[Contender, Answer] = {}
        totals: dict[Contender, float] = {}
        allowance = math.inf  # for the rivals of the best that has finished
        turn = self._leader if self._leader in running else None
        while running := [each for each in running if each.meter.needed < allowance]:
            turn = turn or min(running, key=_work_so_far)
            meter = turn.meter
            has_rivals = len(running) > 1
            meter.budget = min(
                allowance, _GROWTH * meter.needed + _SHORTEST_TURN if has_rivals else math.inf
            )
            try:
                if turn not in answers:
                    answers[turn] = question(turn.evolved(self.history))
                totals[turn] = price(answers[turn], meter) + meter.spent - spent_before[turn]
            except PausedError as pause:
                turn.pause(pause)
            except (UnsuitedError, TooLargeError) as error:
                failures[turn.method] = turn.fail(error)
                running.remove(turn)
                self._log(f"drops the method {turn.method.variant}: {error}")
            else:
                running.remove(turn)
                handicap = _VALUE_OF_EXACTNESS if turn.loss.norm else 0.0
                worth = _allowance_of_a_rival(self._seconds_of_winners + totals[turn])
                totals[turn] += handicap
                allowance = min(allowance, max(worth, handicap))
            turn = None
        if not totals:
            raise refusal(
                self.subcircuit, {each.method: failures[each.method] for each in self._contenders}
            )
        winner = min(totals, key=totals.__getitem__)
        self._seconds_of_winners += totals[winner]
        return winner, answers[winner]

    def plans(self, wires: Sequence[int] | None, request: Request) -> list[FactorPlan]:
        """Return the factors of some wires, or of all for None, each with its cheapest sum."""

        def question(state: Evolution) -> list[FactorPlan]:
            return [
                FactorPlan(factor, request)
                for factor in state.factors(wires)
                if request.needs_purity or not isinstance(factor, FullyMixedQubit)
            ]

        def price(plans: list[FactorPlan], meter: Meter) -> float:
            for each in plans:
                # Only a vector that is there already is worth a search for what could shrink it.
                must_be_built = not each.own_sum and not isinstance(each.factor, Density)
                is_over_the_limit = each.factor.num_qubits > request.settings.max_qubits
                if must_be_built and is_over_the_limit and request.need is not Need.ESTIMATE:
                    raise too_large(each.factor, request)
            meter.spend_or_pause(sum(each.seconds_to_plan for each in plans))
            return sum(pauli_sum.seconds for each in plans for pauli_sum in each.sums)

        return self.ask(question, price)

    def spectrum(self, wires: Sequence[int], request: Request) -> Spectrum:
        """Return the strings of some wires, from the method that serves the request soonest."""

        def price(spectrum: Spectrum, meter: Meter) -> float:
            seconds = sum(seconds_for(block.strings, request.need) for block in spectrum.blocks)
            if math.isinf(seconds):
                widest = max(block.strings.num_qubits for block in spectrum.blocks)
                raise UnsuitedError(f"holds {widest} entangled qubits, too many for this measure")
            return seconds

        return self.ask(lambda state: state.spectrum(wires), price)

    def is_stabilizer_state(self) -> bool:
        """Tell whether its history alone shows that, so that nothing need be run."""
        history, request, known = self.history, self.subcircuit.request, self._clifford_until
        if history and request.method != AUTOMATIC:  # a named method must show that it serves
            return False
        while known < len(history) and (
            history[known].is_clifford or isinstance(history[known], Projection)
        ):
            known += 1
        self._clifford_until = known
        return known == len(history)

    @property
    def loss(self) -> Loss:
        """What truncation had cost the state when it was last asked for."""
        return Loss() if self._leader is None else self._leader.loss

    @property
    def choice(self) -> Choice | None:
        """The method that answered the last question, if any was asked."""
        if self._leader is None:
            return None
        method, meters = self._leader.method, [each.meter for each in self._contenders]
        seconds, memory = sum(each.spent for each in meters), sum(each.memory for each in meters)
        return Choice(method.name, method.variant, self.subcircuit.wires[0], seconds, memory)

    def _log(self, message: str) -> None:
        wires = self.subcircuit.wires
        _LOGGER.info("the %d-qubit part at wire %d %s", len(wires), wires[0], message)
