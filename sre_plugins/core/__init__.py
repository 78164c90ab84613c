"""The numerical core: NumPy and Numba only. Nothing in here is public."""
