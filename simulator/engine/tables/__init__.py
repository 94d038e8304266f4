"""The tables of cells, users and links. All other parts of the engine work on these."""
