"""Published examples, recomputed on the user's own installation."""
