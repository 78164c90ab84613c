"""Qiskit's gradient, and mitigated shots: python -m benchmarks.gradients [part ...]"""

import warnings

import numpy as np
from qiskit.circuit.library import efficient_su2, real_amplitudes
from qiskit.transpiler import generate_preset_pass_manager
from qiskit_aer.primitives import SamplerV2
from qiskit_ibm_runtime.fake_provider import FakeKolkataV2, FakeManilaV2

from sre_plugins import qiskit as sq
from tests.noise import ansatz

from .harness import race, ratio, report, run_parts, timed


def speed() -> None:
    """Race the value alone."""
    cases = [
        (efficient_su2, *each) for each in ((6, 3, 1000), (6, 30, 1000), (13, 3, 1), (13, 40, 1))
    ]
    for build, width, layers, sets in [*cases, (real_amplitudes, 13, 3, 1)]:
        circuit = build(width, reps=layers)
        values = np.random.default_rng(0).uniform(0, 6, (sets, circuit.num_parameters))
        contenders = {
            "both": timed(sq.value_and_gradient, circuit, values),
            "value": timed(sq.stabilizer_renyi_entropy, circuit, parameter_values=values),
        }
        times = race(contenders, 7)
        what = f"{build.__name__}, N = {width}, {values.shape} values ({min(times['both']):.2g} s)"
        report(what, ratio(times, "both", "value"), "x", most=5)


def mitigation() -> None:
    """Measure the bias on fake devices, with and without white noise undone."""
    warnings.filterwarnings("ignore", category=DeprecationWarning)
    for backend in FakeManilaV2(), FakeKolkataV2():
        sampler, misses = SamplerV2.from_backend(backend), []
        manager = generate_preset_pass_manager(1, backend, seed_transpiler=0)
        for width, layers in (2, 2), (3, 1), (3, 3), (4, 2):
            circuit = ansatz(width, layers)
            experiment = sq.MagicExperiment(circuit, protocol="pauli", twirls=8)
            found = experiment.run(sampler, shots=300_000, pass_manager=manager)
            truth = sq.stabilizer_renyi_entropy(circuit)
            misses.append([found.entropy.value - truth, found.mitigated.value - truth])
            print(backend.name, width, layers, np.round(misses[-1], 3), found.mitigated.stderr)
        for name, own in zip(["entropy", "mitigated"], np.abs(misses).T, strict=True):
            report(f"{backend.name}: largest bias of {name}", own.max(), "bits")


if __name__ == "__main__":
    run_parts(speed, mitigation)
