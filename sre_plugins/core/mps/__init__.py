"""The methods for matrix product states. Site k is qubit k, and a tensor is (left, 2, right)."""
