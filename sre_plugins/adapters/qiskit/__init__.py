"""Qiskit and Aer."""

from .states import adapt

__all__ = ["adapt"]
