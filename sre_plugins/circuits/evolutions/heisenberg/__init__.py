"""Three ways to hold an operator while gates act on both of its sides.

Each is an `Evolution` that starts as the identity, and of which only `factors` is ever asked.
"""
