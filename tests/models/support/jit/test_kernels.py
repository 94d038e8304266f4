from typing import NamedTuple

import numpy as np
import pytest

from rrmsim.models.support.jit import bind, kernel

VALUES = np.arange(1.0, 13).reshape(3, 4)
FORMS = {
    "as it is": VALUES,
    "Fortran order": np.asfortranarray(VALUES),
    "single precision": VALUES.astype(np.float32),
    "strided": VALUES.repeat(2, axis=1)[:, ::2],
    "broadcast": np.broadcast_to(VALUES[1], (3, 4)),
}


class Wrapped(NamedTuple):
    values: np.ndarray


@kernel
def _entry(wrapped, row):
    return wrapped.values[row, 2]


def test_bind_reads_each_array_as_it_lies_whichever_came_before():
    found = {form: bind(_entry, [Wrapped(values)], 0)(1) for form, values in FORMS.items()}
    assert found == dict.fromkeys(FORMS, 7.0)


def test_bind_refuses_an_array_with_other_axes():
    bind(_entry, [Wrapped(VALUES)], 0)
    with pytest.raises(Exception, match="getitem"):
        bind(_entry, [Wrapped(VALUES[0])], 0)
