"""Where users arrive and move, and the packets that they are offered."""
