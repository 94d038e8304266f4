"""Where things are: the ground, lattices, projections, reuse colours and movement."""
