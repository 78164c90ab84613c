"""Figure 2 of arXiv:2512.24685: magic after a quench of the Ising chain in a tilted field."""

import functools

import matplotlib.pyplot as plt
import numpy as np
from common import FULL_RUN, QUICK_RUN, argument_parser, report_plateau
from ising_chain import by_chebyshev_series, by_diagonalising, hamiltonian

import sre_plugins as sre

TIMES = [0, 0.5, 1, 2, 4, 10, 30, 100, 300, 1000, 3000, 5000]
LATE = slice(TIMES.index(3000), len(TIMES))
# Chains this short can be diagonalised, which reaches any time.
LONGEST_DIAGONALISED, FAR_TIMES = 14, [1e4, 1e5, 1e6, 1e7]


def product_state(n: int, rng: np.random.Generator) -> np.ndarray:
    """Draw each spin's two angles uniformly."""
    theta, phi = rng.uniform(0, np.pi, n), rng.uniform(0, 2 * np.pi, n)
    spins = np.transpose([np.cos(theta / 2), np.exp(1j * phi) * np.sin(theta / 2)])
    return functools.reduce(np.kron, spins)


def quenches(
    n: int, count: int, boundary: str, seed: int
) -> tuple[list[sre.MagicTrace], np.ndarray]:
    """Return the trace of each realisation, and its conserved energy."""
    rng, h = np.random.default_rng([seed, n]), hamiltonian(n, boundary)
    starts = np.transpose([product_state(n, rng) for _ in range(count)])
    if n <= LONGEST_DIAGONALISED:
        times, evolve = TIMES + FAR_TIMES, by_diagonalising
    else:
        times, evolve = TIMES, by_chebyshev_series
    # Single precision is good to 1e-5 bits, far below the error bars.
    values = [
        sre.stabilizer_renyi_entropy(states.T, batch=True, precision="single")
        for states in evolve(h, starts, times)
    ]
    traces = [sre.MagicTrace(own, steps=times, num_qubits=n) for own in np.transpose(values)]
    return traces, (starts.conj() * (h @ starts)).real.sum(axis=0)


def report_rise(traces: list[sre.MagicTrace], before: slice, after: slice) -> None:
    """Print how far the mean moves between two windows. Taking it state by state cancels noise."""
    rises = [trace.values[after].mean() - trace.values[before].mean() for trace in traces]
    error, times = np.std(rises, ddof=1) / np.sqrt(len(rises)), np.array(traces[0].steps)
    print(f"    from t = {times[before]} to {times[after]}: {np.mean(rises):+.5f} +- {error:.5f}")


def main() -> None:
    """Average the quenches and draw them, with the gap against time and against energy."""
    parser = argument_parser(__doc__, "ising_quench.png")
    parser.add_argument("--boundary", choices=["open", "periodic"], default="open")
    arguments = parser.parse_args()
    figure, (whole, gap, energy) = plt.subplots(1, 3, figsize=(11, 3.6), layout="constrained")
    for n, count in (QUICK_RUN if arguments.quick else FULL_RUN).items():
        traces, energies = quenches(n, count, arguments.boundary, arguments.seed)
        report_plateau(traces, LATE)
        report_rise(traces, slice(LATE.start, LATE.start + 1), slice(LATE.stop - 1, LATE.stop))
        if n <= LONGEST_DIAGONALISED:
            report_rise(traces, LATE, slice(LATE.stop, None))
        mean, haar = sre.MagicTrace.mean(traces), sre.haar_value(n)
        mean.plot(whole, label=f"$N$ = {n}")
        gap.errorbar(mean.steps[2:], haar - mean[2:], mean.stderr[2:], marker=".")
        energy.plot(energies / n, [haar - trace[LATE].mean() for trace in traces], ".")
    whole.set_xscale("symlog", linthresh=1)
    whole.set(xlabel="$t$", xlim=(0, TIMES[-1]), title=f"{arguments.boundary} chain")
    whole.legend(ncols=2, fontsize="small", loc="lower right")
    gap.set(xlabel="$t$", ylabel="Haar value minus $M_2$ (bits)", title="the mean gap")
    gap.set(xscale="log", yscale="log")
    energy.set_yscale("symlog", linthresh=1e-3)
    energy.set(xlabel="energy per spin", ylabel="gap (bits)", title="each state on the plateau")
    figure.savefig(arguments.output, dpi=110)


if __name__ == "__main__":
    main()
