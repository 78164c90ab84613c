"""The robustness of magic of a few qubits."""
