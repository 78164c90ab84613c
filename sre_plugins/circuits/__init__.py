"""One form for every framework's circuits, and the ways to run it."""
