"""Tolerance intervals: one module for each family, and the simulation of their coverage."""
