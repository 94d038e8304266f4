"""Random numbers as a function of a key, for kernels: SplitMix64 (Steele, Lea and Flood, 2014)."""

import numpy as np

from .jit import inline_kernel

STRIDE = np.uint64(0x9E3779B97F4A7C15)  # from one key of a stream to the next
GOLDEN = 0.6180339887498949  # Its multiples spread evenly over 0 to 1.


@inline_kernel
def uniform(z: np.uint64) -> float:
    """From 0 to 1."""
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float((z ^ (z >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53
