"""The package's exceptions and warnings."""

import inspect
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple


class Remedy(NamedTuple):
    """One thing that a user could do about an error.

    An error is raised far below the function that the user called, and each function takes its own
    options. So the error says what each remedy needs, and `entry.py` words those that apply.

    Attributes:
        text: A clause in the imperative, such as "rescale with validate=False".
        options: The keywords that it names, with their values.
        needs_estimate: Whether it takes an estimate in place of the exact value. The text may then
            be empty.
    """

    text: str
    options: Mapping[str, Any] = {}
    needs_estimate: bool = False


ESTIMATE = Remedy("", needs_estimate=True)
SEVERAL_STATES = Remedy("pass several states as a batch with batch=True", {"batch": True})


class SREError(ValueError):
    """Raised for input whose stabilizer Rényi entropy cannot be computed as asked.

    The message names the cause and the remedy.

    Example:
        >>> import sre_plugins as sre
        >>> try:
        ...     sre.stabilizer_renyi_entropy([1, 1])
        ... except sre.SREError as error:
        ...     print(error)
        The state's norm is 1.41421356237, not 1. Normalise it, or rescale with validate=False.
    """

    cause = ""
    remedies: tuple[Remedy, ...] = ()

    def __init__(self, *message: object, remedies: Iterable[Remedy | str] = ()) -> None:
        ValueError.__init__(self, *message)
        self.cause = ValueError.__str__(self)
        self.remedies = tuple(Remedy(each) if isinstance(each, str) else each for each in remedies)
        # Until an entry point knows better, only what needs no option is offered.
        self.reword(lambda remedy: "" if remedy.options or remedy.needs_estimate else remedy.text)

    def locate(self, where: str) -> None:
        """Start the message with the member or the step at which it was raised."""
        self.cause, self.args = f"{where}: {self.cause}", (f"{where}: {self}",)

    def reword(self, wording: Callable[[Remedy], str]) -> None:
        """Write the message anew, with each remedy for which `wording` has a text."""
        if self.remedies:
            advice = ", or ".join(dict.fromkeys(filter(None, map(wording, self.remedies))))
            self.args = (f"{self.cause} {advice[:1].upper()}{advice[1:]}.".removesuffix(" ."),)


class TooLargeError(SREError):
    """Raised for a state that is sound, but beyond the memory or a method's limit."""


class NoFinalStateError(SREError):
    """Raised for a circuit whose state depends on a random outcome."""


class UnknownOptionError(SREError, TypeError):
    """Raised for a keyword that a function does not take."""


def zero_state() -> SREError:
    """Return the error for a state with no norm, in whatever form it is held."""
    return SREError("The state is all zeros (norm 0). Check for an impossible post-selection.")


def not_pure(cause: str = "this one is mixed") -> SREError:
    """Return the error for a mixed state, given to a measure that only pure ones have."""
    return SREError(f"This needs a pure state, and {cause}. Pass a pure one.")


def needs_a_circuit(kinds: str, state: object) -> SREError:
    """Return the error for a noise model beside something whose gates it cannot act on."""
    return SREError(
        f"This noise_model acts on the gates of a {kinds}, and this is a {type(state).__name__}. "
        "Pass such a circuit, or leave noise_model out."
    )


def gate_not_finite() -> SREError:
    """Return the error for NaN or infinity in a gate, be it a matrix or a rotation."""
    return SREError("A gate contains NaN or infinity. Check the circuit's parameters.")


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Issue a warning that points at the first caller outside this package."""
    frame, level = inspect.currentframe(), 1
    skipped = __package__, "contextlib"  # which wraps some of our entry points
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in skipped:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
