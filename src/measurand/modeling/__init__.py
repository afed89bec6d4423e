"""The shape that every model and result shares, and fitting by group."""
