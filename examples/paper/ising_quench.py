"""Figure 2 of arXiv:2512.24685: magic after a quench of the Ising chain in a tilted field."""

import functools

import matplotlib.pyplot as plt
import numpy as np
import scipy.sparse
from common import FULL_RUN, QUICK_RUN, argument_parser, report_plateau
from scipy.sparse.linalg import expm_multiply

import sre_plugins as sre

J, HX, HZ = 1.0, 1.5, 1.5
TIMES = 0.2 * np.arange(51)
LATE = slice(30, None)  # t from 6 to 10


def hamiltonian(n: int, boundary: str) -> scipy.sparse.csr_array:
    """Return -J sum ZZ - hx sum X - hz sum Z."""
    index = np.arange(2**n)
    spins = 1 - 2 * (index[:, None] >> np.arange(n) & 1)
    bonds = (spins * np.roll(spins, -1, axis=1))[:, : n if boundary == "periodic" else n - 1]
    matrix = scipy.sparse.diags(-J * bonds.sum(axis=1) - HZ * spins.sum(axis=1))
    for site in range(n):
        matrix = matrix - scipy.sparse.csr_array((np.full(2**n, HX), (index, index ^ 1 << site)))
    return scipy.sparse.csr_array(matrix)


def product_state(n: int, rng: np.random.Generator) -> np.ndarray:
    """Draw each spin's two angles uniformly."""
    theta, phi = rng.uniform(0, np.pi, n), rng.uniform(0, 2 * np.pi, n)
    spins = np.transpose([np.cos(theta / 2), np.exp(1j * phi) * np.sin(theta / 2)])
    return functools.reduce(np.kron, spins)


def quench(matrix: scipy.sparse.csr_array, n: int, rng: np.random.Generator) -> sre.MagicTrace:
    """Follow one random product state."""
    states = expm_multiply(
        -1j * matrix, product_state(n, rng), start=0, stop=TIMES[-1], num=len(TIMES)
    )
    # Single precision is good to 1e-5 bits, a thousandth of the error bars.
    values = [sre.stabilizer_renyi_entropy(psi, precision="single") for psi in states]
    return sre.MagicTrace(values, steps=TIMES, num_qubits=n)


def main() -> None:
    """Average the quenches and draw them, with a zoom on late times."""
    parser = argument_parser(__doc__, "ising_quench.png")
    parser.add_argument("--boundary", choices=["open", "periodic"], default="open")
    arguments = parser.parse_args()
    figure, (whole, zoom) = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
    for n, count in (QUICK_RUN if arguments.quick else FULL_RUN).items():
        rng, matrix = np.random.default_rng([arguments.seed, n]), hamiltonian(n, arguments.boundary)
        traces = [quench(matrix, n, rng) for _ in range(count)]
        report_plateau(traces, LATE)
        mean = sre.MagicTrace.mean(traces)
        mean.plot(whole, label=f"$N$ = {n}", marker="")
        gap, error = mean.values[15:] - sre.haar_value(n), mean.stderr[15:]
        zoom.plot(TIMES[15:], gap)
        zoom.fill_between(TIMES[15:], gap - error, gap + error, alpha=0.25, linewidth=0)
    zoom.axhline(0, color="black", linestyle="--", linewidth=1)
    whole.set(xlabel="$t$", title=f"{arguments.boundary} chain")
    whole.legend(ncols=2, fontsize="small", loc="lower right")
    zoom.set(xlabel="$t$", ylabel="$M_2$ minus the Haar value (bits)", title="late times")
    figure.savefig(arguments.output, dpi=110)


if __name__ == "__main__":
    main()
