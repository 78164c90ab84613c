"""States with few amplitudes on many qubits.

With K amplitudes psi[t], only the differences x of two bit strings have a row
g_x[t] = psi[t] conj(psi[t ^ x]), and all rows together have K^2 entries. The state of some of
the qubits is a matrix between at most K strings, with g_x[t] = rho[t, t ^ x].
"""
