"""What a run depends on: the keys, one file a section, and how files of them are read."""
