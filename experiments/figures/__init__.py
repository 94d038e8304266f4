"""The look of figures and tables, maps, and the figures of one run."""
