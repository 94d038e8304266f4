"""The optimisation problems under the strategies. Each solver works without the engine."""
