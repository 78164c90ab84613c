"""Figure 2 of arXiv:2512.24685: magic after a quench of the Ising chain in a tilted field."""

import functools
from concurrent.futures import ThreadPoolExecutor

import matplotlib.pyplot as plt
import numba
import numpy as np
from common import QUICK_RUN, argument_parser, report_plateau
from scipy.special import jv

import sre_plugins as sre

J, HX, HZ = 1.0, 1.5, 1.5
TIMES = np.array([0, 1, 2, 4, 10, 30, 75, 150])
LATE = slice(-2, None)
FULL_RUN = {12: 100, 14: 100, 16: 100}


def diagonal(n: int, boundary: str) -> np.ndarray:
    """Return -J sum ZZ - hz sum Z for each basis state."""
    spins = 1 - 2 * (np.arange(2**n)[:, None] >> np.arange(n) & 1)
    bonds = (spins * np.roll(spins, -1, axis=1))[:, : n if boundary == "periodic" else n - 1]
    return -J * bonds.sum(axis=1) - HZ * spins.sum(axis=1)


@numba.njit(nogil=True, fastmath=True)
def chebyshev_step(
    energies: np.ndarray, field: float, current: np.ndarray, before: np.ndarray
) -> None:
    """Replace `before` by (energies - field sum X) current - before."""
    # As rows of real numbers, all but the lowest spins are flipped by whole vector operations.
    own, out = current.view(np.float64).reshape(-1, 32), before.view(np.float64).reshape(-1, 32)
    flipped = np.empty(32)
    for row in range(len(own)):
        for k in range(32):
            flipped[k] = own[row, k ^ 2] + own[row, k ^ 4] + own[row, k ^ 8] + own[row, k ^ 16]
        bit = 1
        while bit < len(own):
            other = own[row ^ bit]
            for k in range(32):
                flipped[k] += other[k]
            bit *= 2
        for k in range(32):
            out[row, k] = (
                energies[16 * row + k // 2] * own[row, k] - field * flipped[k] - out[row, k]
            )


def evolved(psi: np.ndarray, energies: np.ndarray, time: float) -> np.ndarray:
    """Return exp(-i H time) psi up to a phase. SciPy's series needs several times as many terms."""
    radius = np.ptp(energies) / 2 + HX * np.log2(len(psi))
    doubled = (2 * energies - energies.max() - energies.min()) / radius, 2 * HX / radius
    orders = np.arange(int(radius * time + 10 * (radius * time) ** (1 / 3)) + 20)
    weights = 2 * np.array([1, -1j, -1, 1j])[orders % 4] * jv(orders, radius * time)
    before, current = psi.copy(), np.zeros_like(psi)
    chebyshev_step(*doubled, before, current)
    current /= 2
    total = weights[0] / 2 * before
    for weight in weights[1:]:
        total += weight * current
        chebyshev_step(*doubled, current, before)
        before, current = current, before
    return total


def product_state(n: int, rng: np.random.Generator) -> np.ndarray:
    """Draw each spin's two angles uniformly."""
    theta, phi = rng.uniform(0, np.pi, n), rng.uniform(0, 2 * np.pi, n)
    spins = np.transpose([np.cos(theta / 2), np.exp(1j * phi) * np.sin(theta / 2)])
    return functools.reduce(np.kron, spins)


def quench(energies: np.ndarray, psi: np.ndarray) -> sre.MagicTrace:
    """Follow one state, on one thread."""
    states = [psi]
    for step in np.diff(TIMES):
        states.append(evolved(states[-1], energies, step))
    # Single precision is good to 1e-5 bits, a thousandth of the error bars.
    values = sre.stabilizer_renyi_entropy(
        states, batch=True, precision="single", threads=1, progress=False
    )
    return sre.MagicTrace(values, steps=TIMES, num_qubits=len(psi).bit_length() - 1)


def main() -> None:
    """Average the quenches and draw them, with a zoom on late times."""
    parser = argument_parser(__doc__, "ising_quench.png")
    parser.add_argument("--boundary", choices=["open", "periodic"], default="open")
    arguments = parser.parse_args()
    figure, (whole, zoom) = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
    for n, count in (QUICK_RUN if arguments.quick else FULL_RUN).items():
        rng = np.random.default_rng([arguments.seed, n])
        starts = [product_state(n, rng) for _ in range(count)]
        with ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS) as pool:
            run = functools.partial(quench, diagonal(n, arguments.boundary))
            traces = list(pool.map(run, starts))
        report_plateau(traces, LATE)
        drifts = [trace[-1] - trace[-2] for trace in traces]
        print(f"    last step: {np.mean(drifts):+.4f} +- {np.std(drifts, ddof=1) / count**0.5:.4f}")
        mean = sre.MagicTrace.mean(traces)
        mean.plot(whole, label=f"$N$ = {n}")
        zoom.errorbar(TIMES[3:], mean[3:] - sre.haar_value(n), mean.stderr[3:], marker=".")
    whole.set_xscale("symlog", linthresh=1)
    whole.set_xlim(left=0)
    zoom.set_xscale("log")
    zoom.axhline(0, color="black", linestyle="--", linewidth=1)
    whole.set(xlabel="$t$", title=f"{arguments.boundary} chain")
    whole.legend(ncols=2, fontsize="small", loc="lower right")
    zoom.set(xlabel="$t$", ylabel="$M_2$ minus the Haar value (bits)", title="late times")
    figure.savefig(arguments.output, dpi=110)


if __name__ == "__main__":
    main()
