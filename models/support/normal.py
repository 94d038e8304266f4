"""The standard normal distribution. SciPy's takes long to load, and many runs need none."""

import numpy as np

from .arrays import Floats


def normal_cdf(x: Floats | float) -> Floats:
    from scipy.special import ndtr

    return np.asarray(ndtr(x))


def normal_quantile(share: Floats) -> Floats:
    from scipy.special import ndtri

    return np.asarray(ndtri(share))
