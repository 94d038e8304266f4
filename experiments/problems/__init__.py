"""The papers' optimisation problems as JSON."""
