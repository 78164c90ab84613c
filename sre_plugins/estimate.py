"""Where pickles look for `Estimate`."""

from .measures.estimator import Estimate, estimate_stabilizer_renyi_entropy

Estimate.__module__ = __name__

__all__ = ["Estimate", "estimate_stabilizer_renyi_entropy"]
