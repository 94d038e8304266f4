"""The scenario's keys, one file a section."""
