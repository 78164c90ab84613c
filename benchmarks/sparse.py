"""Sparse states: python -m benchmarks.sparse"""

from .harness import in_new_process, report

STATES = {
    "2,000 random strings on 100 qubits": (
        '{f"{random.getrandbits(100):0100b}": random.gauss(0, 1) + 1j for _ in range(2000)}'
    ),
    "the W state of 1,000 qubits": '{f"{1 << k:01000b}": 1 for k in range(1000)}',
    "two particles on 64 qubits": (
        '{f"{1 << a | 1 << b:064b}": 1 for a in range(64) for b in range(a)}'
    ),
}


def main() -> None:
    """Time M2 in a new process, whose peak memory counts in full."""
    for name, amplitudes in STATES.items():
        time, memory = in_new_process(f"""
            import random, sre_plugins as sre
            from benchmarks.harness import peak_megabytes, seconds
            state = sre.SparseState({amplitudes})
            time = seconds(lambda: sre.stabilizer_renyi_entropy(state, validate=False))
            print((time, peak_megabytes()))
        """)
        report(name, time, "s", most=5)
        report("    memory", memory, "MB", most=1000)


if __name__ == "__main__":
    main()
