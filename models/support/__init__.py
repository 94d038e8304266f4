"""What all of rrmsim leans on: array types, errors, validation and compiled kernels."""
