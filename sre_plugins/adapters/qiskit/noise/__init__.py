"""Reading a circuit with the errors of a noise model."""
