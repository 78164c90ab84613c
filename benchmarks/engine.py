"""The backend's own operations: python -m benchmarks.engine [--backend jax] [--device gpu]"""

import argparse
import functools
import statistics
from collections.abc import Callable
from typing import Any

import numpy as np
import tensorcircuit as tc

from sre_plugins import tensorcircuit as st

from . import states
from .harness import check, in_new_process, race, ratio, report, timed

GRADIENT = """
    import functools, tensorcircuit as tc
    from benchmarks import harness, states
    from sre_plugins import tensorcircuit as st
    K = tc.set_backend({backend!r})
    tc.set_dtype("complex128")
    run = K.jit(K.grad(functools.partial(st.stabilizer_renyi_entropy, engine="backend")))
    K.numpy(run(K.convert_to_tensor(states.haar(4))))
    before = harness.peak_megabytes()
    K.numpy(run(K.convert_to_tensor(states.haar(14))))
    print((before, harness.peak_megabytes()))
"""


def waited_for(function: Callable[[Any], Any], state: Any) -> float:
    """Return the value, which makes the device finish."""
    return float(function(state))


def main() -> None:
    """Race both engines with the built-in, on the device that the command line names."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--backend", default="jax", choices=["jax", "pytorch", "tensorflow"])
    parser.add_argument("--device", default="cpu", help='such as "gpu" or "gpu:1"')
    parser.add_argument("--dtype", default="complex128", choices=["complex64", "complex128"])
    parser.add_argument("--qubits", type=int, nargs="+", default=[10, 12])
    arguments = parser.parse_args()
    K, is_cpu = tc.set_backend(arguments.backend), arguments.device == "cpu"
    tc.set_dtype(arguments.dtype)
    functions = {
        "built-in": tc.quantum.stabilizer_renyi_entropy,
        "backend": functools.partial(st.stabilizer_renyi_entropy, engine="backend"),
        "kernel": functools.partial(st.stabilizer_renyi_entropy, engine="kernel"),
    }
    for n in arguments.qubits:
        psi = K.convert_to_tensor(np.asarray(states.haar(n), arguments.dtype))
        psi = K.device_move(psi, arguments.device)
        compiled = {name: K.jit(function) for name, function in functions.items()}
        check("M2", float(compiled["backend"](psi)), float(compiled["kernel"](psi)), 1e-4)
        times = race({name: timed(waited_for, each, psi) for name, each in compiled.items()}, 21)
        report(f"N = {n}: the backend", statistics.median(times["backend"]), "s")
        gain = ratio(times, "built-in", "backend")
        report("    its speed over the built-in", gain, "x", least=1.5 if is_cpu else None)
        report("    the kernel's speed over it", ratio(times, "backend", "kernel"), "x")
    if is_cpu:
        before, peak = in_new_process(GRADIENT.format(backend=arguments.backend))
        report(
            f"N = 14: memory of the gradient, beyond {before:.0f} MB for 4",
            peak - before,
            "MB",
            most=500,
        )


if __name__ == "__main__":
    main()
