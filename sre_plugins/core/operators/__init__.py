"""The magic of operators and of gates.

An operator O = sum_P c_P P gives each string the share |c_P|^2 / sum |c|^2. Its stabilizer entropy
is the Rényi entropy of those shares (Dowling, Kos and Turkeshi, arXiv:2408.16047). Clifford gates
only permute them, and they multiply over a tensor product.
"""
