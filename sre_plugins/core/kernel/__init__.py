"""The compiled transform."""
