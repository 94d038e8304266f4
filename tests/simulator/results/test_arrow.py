import numpy as np
import pyarrow as pa
import pytest

from rrmsim.simulator.results.arrow import as_arrow, as_words

ARRAYS = [
    *(np.arange(19).astype(kind)[::2] for kind in ("i1", "u8", "f2", "f4", "f8", "M8[s]")),
    np.arange(11) % 3 == 0,
    np.array([1.5, np.nan, np.inf]),
    np.array(["", "größe", "日本"]),
    np.array(["a", None], object),
]


@pytest.mark.parametrize("nan_is_null", [False, True])
@pytest.mark.parametrize("values", ARRAYS, ids=lambda values: str(values.dtype))
def test_an_array_is_what_arrow_itself_makes_of_it(values, nan_is_null):
    ours, theirs = as_arrow(values, nan_is_null), pa.array(values, from_pandas=nan_is_null)
    assert (ours.type, str(ours), ours.null_count) == (theirs.type, str(theirs), theirs.null_count)


def test_a_word_may_be_missing():
    assert as_words(["é", None, ""]).to_pylist() == ["é", None, ""]
