"""Where work runs: threads and executors, and the bar that follows them."""
