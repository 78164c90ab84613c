"""Running a circuit as a matrix product state, or chain."""
