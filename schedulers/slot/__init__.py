"""Slot schedulers. Each one's priority is a function of `slot`, as a plugin's is."""
