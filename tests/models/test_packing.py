from typing import NamedTuple

import numba
import numpy as np

from rrmsim.models.arrays import bind


class Inner(NamedTuple):
    factor: float
    records: np.ndarray


class Outer(NamedTuple):
    strided: np.ndarray
    count: int
    flag: bool
    inner: Inner


@numba.njit
def _update(outer, extra):
    outer.inner.records[1]["b"] = outer.strided[1, 2] * outer.inner.factor + outer.count + extra
    return outer.flag, outer.strided.shape, outer.strided.sum()


def test_a_kernel_finds_a_packed_tuple_as_it_would_the_plain_one():
    records = np.zeros(2, [("a", np.int8), ("b", float)])
    bound = bind(
        _update, [Outer(np.arange(24.0).reshape(4, 6)[::2, ::-2], -3, True, Inner(0.5, records))], 0
    )
    assert bound(100) == (True, (2, 3), 54.0)
    assert records["b"].tolist() == [0, 13 * 0.5 - 3 + 100]
