"""The slot schedulers' priorities. Each is a function of `slot`, as a plugin's is."""
