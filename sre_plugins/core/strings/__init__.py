"""Single Pauli strings of a state: the largest, and samples in proportion to <P>^2.

A letter is 0, 1, 2 or 3 for I, X, Y or Z, so that XOR multiplies two letters up to a phase. Strings
are sorted as their labels are, in which the highest qubit comes first.
"""
