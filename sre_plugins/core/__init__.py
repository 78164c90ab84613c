"""The numerics. They see normalised arrays, and know no framework and no circuit."""
