"""What the three figure scripts share."""

import argparse
from pathlib import Path

import numpy as np

import sre_plugins as sre

# Realisations for each number of qubits.
FULL_RUN = {12: 100, 14: 100, 16: 100}
QUICK_RUN = {6: 4, 8: 4}


def argument_parser(description: str | None, figure: str) -> argparse.ArgumentParser:
    """Return a parser with the options that every script has."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="small sizes, in a few seconds")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--output", type=Path, default=Path(figure), help="the figure's file")
    return parser


def report_plateau(traces: list[sre.MagicTrace], window: slice) -> None:
    """Print the late-time mean. Each realisation counts once, since its points are correlated."""
    n = traces[0].num_qubits
    plateaus = np.array([trace.values[window].mean() for trace in traces])
    error = plateaus.std(ddof=1) / np.sqrt(len(traces))
    gaps = sre.haar_value(n) - plateaus
    print(
        f"N = {n}, {len(traces)} realisations: M2 = {plateaus.mean():.5f} +- {error:.5f}, "
        f"Haar value {sre.haar_value(n):.5f}, gap {gaps.mean():.5f} "
        f"(median {np.median(gaps):.5f}, least {gaps.min():.5f})",
        flush=True,
    )
