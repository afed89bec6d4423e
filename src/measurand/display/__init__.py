"""Summaries, rounding and plot style."""
