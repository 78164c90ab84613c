"""The stabilizer fidelity, by branch and bound in the table of Pauli expectation values.

A stabilizer state with the group S has the fidelity sum_(P in S) <P> / 2^N. A *node* has chosen
some generators, and is left with m qubits. Its *table* holds, for each signed string Q on those,
the sum of <Q P> over the group so far. So entry 0 is what that group has collected, and any way to
finish adds 2^m - 1 further entries.

Unless the 2^m - 1 largest entries would beat the best sum so far, the node is done. Otherwise its
largest entry is chosen as the next generator. Once that branch is done, every group with this
string has been seen, and it is struck out for all that follow.

A string is a number with a digit in base 4 for each qubit, as in `pauli_basis.py`. XOR multiplies
two strings up to a phase. Its entry is at twice that number, and that of its negative comes next.
"""
