"""Opening what earlier releases stored. Nothing else depends on these modules."""
