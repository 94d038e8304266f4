"""The air interface of packets: in each slot, a transport block for each scheduled user."""
