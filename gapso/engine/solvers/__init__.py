"""Runs an outside solver, a function that calls the objective itself, as a behavior."""
