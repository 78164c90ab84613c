"""TensorCircuit-NG."""

from .states import adapt

__all__ = ["adapt"]
