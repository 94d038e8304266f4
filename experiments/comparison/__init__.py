"""A comparison's cases, its workers, its store of runs, and its statistics."""
