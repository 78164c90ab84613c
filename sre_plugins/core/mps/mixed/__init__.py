"""A mixed state as a real chain of its Pauli values c[P] = tr(rho P).

A tensor is (left, 4, right), for I, X, Y and Z, and the bond is about the square of a pure state's.
A `Chain` holds u = c / |c|.
"""
