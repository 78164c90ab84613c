"""Where pickles look for `MagicTrace`."""

from .monitoring.trace import MagicTrace

MagicTrace.__module__ = __name__

__all__ = ["MagicTrace"]
