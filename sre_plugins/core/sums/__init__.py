"""Sums over Pauli strings, exact or sampled, and what else comes from a dense state's rows."""
