"""An experiment's circuits for a Sampler, and the shots that come back."""
