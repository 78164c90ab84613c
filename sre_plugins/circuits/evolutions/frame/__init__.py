"""The Clifford frame: a state is C (block x block x ... x |0...0>), with C a Clifford unitary.

C changes no entropy, so the magic is that of the blocks, which are small dense vectors. The
circuit's qubits are called outer, and those that C acts on inner.
"""
