"""Tables of modulation and coding schemes (MCSs), and their block error rates (BLERs)."""

from itertools import pairwise

from ...models.errors import InputError
from ..scenario.link import LinkCurves, Mcs
from . import lists
from .findings import Findings


def mcs_table(curves: LinkCurves, built_in: list[Mcs], findings: Findings) -> list[Mcs]:
    """The user's table or else the built-in one, lowest first, with any curves from a file."""
    table = lists.read_mcs(curves.mcs_file) if curves.mcs_file else curves.mcs or built_in
    if any(a.sinr_db >= b.sinr_db or a.bits >= b.bits for a, b in pairwise(table)):
        origin = curves.mcs_file.path if curves.mcs_file else "link.mcs"
        raise InputError(f"{origin}: sinr_db and bits must both rise from one MCS to the next")
    return lists.with_bler_curves(curves.bler_file, table) if curves.bler_file else table
