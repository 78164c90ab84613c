"""Rewriting a circuit into one with the same entropy, and with fewer and plainer gates."""
