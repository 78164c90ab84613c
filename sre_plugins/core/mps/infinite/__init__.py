"""Infinite chains. A unit cell is a `Chain` whose last bond leads to its own first site."""
