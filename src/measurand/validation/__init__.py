"""Accuracy and uncertainty profiles, their comparison and correction, and study planning."""
