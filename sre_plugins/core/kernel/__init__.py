"""The compiled transform, and what compiles it."""
