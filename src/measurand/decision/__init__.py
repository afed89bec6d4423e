"""Decisions on results and on methods: conformity and comparison."""
