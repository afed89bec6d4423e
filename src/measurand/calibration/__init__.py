"""From a signal to a concentration: curves, their inversion and their limits."""
