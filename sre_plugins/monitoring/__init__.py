"""Series of values along a circuit or an evolution, shared by both frameworks."""
