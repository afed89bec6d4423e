"""Quantities, measurement models, budgets and Monte Carlo, by the GUM and its supplements."""
