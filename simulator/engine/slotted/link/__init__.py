"""A user's transport block: its MCS, the flows in it, its SINR and its retransmissions."""
