"""Variance components, outliers and robust estimates."""
