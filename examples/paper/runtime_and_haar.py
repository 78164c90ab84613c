"""Figure 1 of arXiv:2512.24685: run time beside brute force, and the Haar average."""

import time
from collections.abc import Callable

import matplotlib.pyplot as plt
import numpy as np
from common import argument_parser

import sre_plugins as sre


def haar_state(n: int, rng: np.random.Generator) -> np.ndarray:
    """Draw a Haar-random state."""
    psi = rng.normal(size=2 << n).view(complex)
    return psi / np.sqrt(np.sum(abs(psi) ** 2))


def brute_force(psi: np.ndarray) -> float:
    """Take each of the 4^N expectation values as its own sum over 2^N amplitudes."""
    signs, index = np.ones((1, 1)), np.arange(len(psi))
    while len(signs) < len(psi):
        signs = np.kron(signs, [[1, 1], [1, -1]])
    products = psi[index[:, None] ^ index].conj() * psi
    squares = (products.real @ signs) ** 2 + (products.imag @ signs) ** 2
    return -np.log2(np.sum(squares**2) / len(psi))


def best_time(function: Callable[[np.ndarray], float], psi: np.ndarray) -> float:
    """Return the best of three runs, or one run if it is long."""
    times: list[float] = []
    while len(times) < 3 and sum(times) < 5:
        start = time.perf_counter()
        function(psi)
        times.append(time.perf_counter() - start)
    return min(times)


def main() -> None:
    """Measure and draw both panels."""
    arguments = argument_parser(__doc__, "runtime_and_haar.png").parse_args()
    rng = np.random.default_rng(arguments.seed)
    largest, largest_brute, largest_mean = (10, 8, 8) if arguments.quick else (18, 13, 16)
    psi = haar_state(6, rng)
    assert abs(sre.stabilizer_renyi_entropy(psi) - brute_force(psi)) < 1e-12

    figure, (timing, average) = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
    for name, function, top, law, growth in [
        ("sre_plugins", sre.stabilizer_renyi_entropy, largest, "$N 4^N$", lambda n: n * 4.0**n),
        ("brute force", brute_force, largest_brute, "$8^N$", lambda n: 8.0**n),
    ]:
        sizes = np.arange(4, top + 1)
        times = [best_time(function, haar_state(n, rng)) for n in sizes]
        print(name, {int(n): float(f"{t:.3g}") for n, t in zip(sizes, times, strict=True)})
        [line] = timing.semilogy(sizes, times, "o", label=name)
        guide = times[-1] * growth(sizes) / growth(top)
        timing.semilogy(sizes[-7:], guide[-7:], "--", color=line.get_color(), label=law)
    timing.set(xlabel="$N$", ylabel="seconds")

    sizes, means, errors = range(2, largest_mean + 1), [], []
    for n in sizes:
        values = [
            sre.stabilizer_renyi_entropy(haar_state(n, rng)) for _ in range(100 if n <= 14 else 20)
        ]
        means.append(np.mean(values))
        errors.append(np.std(values, ddof=1) / np.sqrt(len(values)))
        print(f"N = {n}: {means[-1]:.6f} +- {errors[-1]:.6f}, formula {sre.haar_value(n):.6f}")
    average.errorbar(sizes, means, errors, fmt="o", label="mean of Haar states")
    average.plot(sizes, [sre.haar_value(n) for n in sizes], "k--", label=r"$\log_2(2^N + 3) - 2$")
    average.set(xlabel="$N$", ylabel="$M_2$ (bits)")
    for ax in (timing, average):
        ax.legend()
        ax.locator_params(axis="x", integer=True)
    figure.savefig(arguments.output, dpi=110)


if __name__ == "__main__":
    main()
