"""The SimPy processes and their state."""
