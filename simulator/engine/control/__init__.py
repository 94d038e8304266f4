"""Runs the strategies: their timers, their views, and the checks on their answers."""
