"""Vector code through Numba: what the CPU can do, how code is emitted, and where it is cached."""
