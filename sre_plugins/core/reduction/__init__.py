"""Finding the structure that makes a dense state cheaper to measure."""
