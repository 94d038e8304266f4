"""Many antennas: the channel matrices, the reports on them, and what receivers hear."""
