"""The radio world as functions of arrays."""
