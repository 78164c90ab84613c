"""Strings, Bell magic and the stabilizer fidelity: python -m benchmarks.strings [part ...]"""

import numpy as np

import sre_plugins as sre
from tests.chains import random_chain

from . import states
from .harness import race, ratio, report, run_parts, seconds, timed


def largest() -> None:
    """Race M_3, which makes the same pass over the rows, and search long chains."""
    rng = np.random.default_rng(0)
    tall = rng.normal(size=(2**11, 64)) + 1j * rng.normal(size=(2**11, 64))
    cases = {f"Haar, N = {n}": states.haar(n) for n in (12, 14, 16)}
    cases["Ising ground state, N = 16"] = states.ising_ground(16)
    cases["density matrix, N = 11"] = tall @ tall.conj().T / np.linalg.norm(tall) ** 2
    for name, state in cases.items():
        contenders = {
            "largest": timed(sre.largest_paulis, state),
            "M3": timed(sre.stabilizer_renyi_entropy, state, 3),
        }
        times = race(contenders, 3 if len(state) > 2**14 else 11)
        report(f"{name}: time over that of M3", ratio(times, "largest", "M3"), "x", most=1.5)
    for bond, most in (16, 2), (32, None):
        times = race({"": timed(sre.largest_paulis, sre.MPS(random_chain(100, bond)))}, 1)
        report(f"20 strings of 100 sites at bond {bond}", times[""][0], "s", most=most)


def samples() -> None:
    """Draw 1,000 strings."""
    cases = {"N = 16": states.haar(16), "100 sites at bond 16": sre.MPS(random_chain(100, 16))}
    for name, state in cases.items():
        times = race({"": timed(sre.sample_paulis, state)}, 3)
        report(f"1,000 samples, {name}", min(times[""]), "s", most=2)


def bell() -> None:
    """Time the largest usual factor."""
    report("Bell magic, N = 12", race({"": timed(sre.bell_magic, states.haar(12))}, 1)[""][0], "s")


def fidelity() -> None:
    """Search random states, and wider ones with structure."""
    sre.stabilizer_fidelity(states.haar(5))
    cases = {"W, N = 10": states.w_state(10), "Ising, N = 10": states.ising_ground(10)}
    for name, psi in (cases | {f"Haar, N = {n}": states.haar(n) for n in (7, 8, 9)}).items():
        report(name, seconds(lambda psi=psi: sre.stabilizer_fidelity(psi)), "s", most=600)


if __name__ == "__main__":
    run_parts(largest, samples, bell, fidelity)
