"""Figure 3 of arXiv:2512.24685: magic in brickwork circuits of Haar-random two-qubit gates."""

import matplotlib.pyplot as plt
import numpy as np
import tensorcircuit as tc
from common import FULL_RUN, QUICK_RUN, argument_parser, report_plateau
from scipy.stats import unitary_group

import sre_plugins as sre
from sre_plugins import tensorcircuit as st

STEPS = 16
LATE = slice(14, None)


def realisation(n: int, rng: np.random.Generator) -> sre.MagicTrace:
    """Run one circuit on an open chain. A step is the even bonds, then the odd bonds."""
    callback, circuit = st.SRECallback(), tc.Circuit(n)
    callback(circuit)
    for _ in range(STEPS):
        for site in [*range(0, n - 1, 2), *range(1, n - 1, 2)]:
            circuit.any(site, site + 1, unitary=unitary_group.rvs(4, random_state=rng))
        state = circuit.state()
        callback(state)
        circuit = tc.Circuit(n, inputs=state)  # so that earlier steps are not contracted again
    return callback.trace


def main() -> None:
    """Average the circuits and draw them, with their distance from the Haar value."""
    arguments = argument_parser(__doc__, "brickwork.png").parse_args()
    tc.set_dtype("complex128")
    figure, (whole, gap) = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
    for n, count in (QUICK_RUN if arguments.quick else FULL_RUN).items():
        rng = np.random.default_rng([arguments.seed, n])
        traces = [realisation(n, rng) for _ in range(count)]
        report_plateau(traces, LATE)
        mean = sre.MagicTrace.mean(traces)
        mean.plot(whole, label=f"$N$ = {n}")
        gap.errorbar(mean.steps, abs(sre.haar_value(n) - mean.values), mean.stderr, marker=".")
    whole.legend(ncols=2, fontsize="small", loc="lower right")
    gap.set(xlabel="step", ylabel="distance from the Haar value (bits)", yscale="log")
    figure.savefig(arguments.output, dpi=110)


if __name__ == "__main__":
    main()
