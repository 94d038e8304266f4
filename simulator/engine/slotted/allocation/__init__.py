"""Who gets each subchannel of a cell in one slot."""
