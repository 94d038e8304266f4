"""Slot mode: queues of packets, and in each slot a transport block for each scheduled user."""
