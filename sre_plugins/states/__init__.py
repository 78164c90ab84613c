"""The forms that a state takes, their checks, and the method that each form gets.

To add a kind of state, follow the sparse one:

1. Put its numerics in a folder of `core/`, with a class that implements `Factor`. It offers an
   exact sum or an estimator of its own, each with a cost from `costs.py`, or a dense form for the
   kernel. What it cannot do raises. An estimator that follows a population implements
   `runs.Sampler`, and so gets its errors, its stopping rule and executors.
2. Write a `Form` here that gives a `Decision`, the reduced state, the Schmidt values and the
   `Spectrum`, and says how it starts a circuit.
3. Write its public class and an `adapt` function in `adapters/`, and list it in `OWN_STATES`.
"""
