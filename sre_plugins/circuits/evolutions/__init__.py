"""The ways to hold a state while a circuit acts on it."""
