"""The ways to hold a state while a circuit acts on it.

To add one:

1. Write a class with the methods of `interface.Evolution`. It sees one part, and no measurement,
   condition or loop: `trajectory.py` turns those into projections and gates.
2. Tell its `Meter` of any costly work before doing it, in the figures of `costs.py` and never by a
   clock. Raise `UnsuitedError`, with the cause, when it cannot go on.
3. Add a line to `METHODS` in `circuits/methods.py`. To give it fused gates without swaps and final
   Cliffords, wrap it in `Simplified`. The frame needs none of that, as Cliffords cost it nothing.
4. Add it to `tests/circuits/test_methods.py`, which compares it with the others on random circuits.

A checkpoint names the method of each part, and recognises the dense factors that its run summed. If
a change makes a method give other ones, as a new order of a chain's qubits would,
`legacy/checkpoints.py` must still make the old.
"""
