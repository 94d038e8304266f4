"""Telling neighbours only what has changed."""

from ..models.arrays import Floats, kernel

Changes = dict[int, tuple[list[int], list[float]]]
"""For each receiver, subchannels and their new values."""


def news(sent: Floats, present: Floats, min_change_db: float) -> Changes:
    """The [cell, subchannel] values that are `min_change_db` from those sent. Notes them as sent.

    A value that was set to NaN in `sent` is always news.
    """
    changes: Changes = {}
    for receiver, k, value in _changed(sent, present, min_change_db):
        subchannels, values = changes.setdefault(receiver, ([], []))
        subchannels.append(k)
        values.append(value)
    return changes


@kernel
def _changed(sent: Floats, present: Floats, min_change_db: float) -> list[tuple[int, int, float]]:
    changed, min_ratio = [], 10 ** (min_change_db / 10)
    for cell in range(sent.shape[0]):
        for k in range(sent.shape[1]):
            old, new = sent[cell, k], present[cell, k]
            if not (old == new or (new < min_ratio * old and old < min_ratio * new)):
                sent[cell, k] = new
                changed.append((cell, k, new))
    return changed
