"""Tables of modulation and coding schemes (MCSs), and their block error rates (BLERs)."""

from itertools import pairwise

import numpy as np

from ....models.support.arrays import Ints
from ....models.support.errors import InputError
from ....models.support.printing import listed
from ...scenario.keys.files import ListFile
from ...scenario.keys.link import LinkCurves, Mcs
from ..formats.to_table import read_table
from ..tables.findings import Account, Findings
from ..tables.headers import Expected
from ..tables.names import Term
from ..tables.table import Table
from ..tables.vocabulary import BITS, BLER, CODE_RATE, CQI, EFFICIENCY, MCS, SINR
from .lists import item, items

_Keys = dict[Term, list[float | str]]
"""What each MCS is called, in each of a table's key columns."""


def mcs_table(curves: LinkCurves, built_in: list[Mcs], findings: Findings) -> list[Mcs]:
    """The user's table or else the built-in one, lowest first, with any curves from a file."""
    schemes = curves.mcs or built_in
    keys: _Keys = {}
    if file := curves.mcs_file:
        schemes, keys = _read_mcs(file, findings.about("link.mcs_file", file.path))
    if any(a.sinr_db >= b.sinr_db or a.bits >= b.bits for a, b in pairwise(schemes)):
        origin = file.path if file else "link.mcs"
        raise InputError(f"{origin}: sinr_db and bits must both rise from one MCS to the next")
    if file := curves.bler_file:
        return _with_curves(file, findings.about("link.bler_file", file.path), schemes, keys)
    return schemes


def _read_mcs(file: ListFile, account: Account) -> tuple[list[Mcs], _Keys]:
    terms = (MCS, CQI, SINR, EFFICIENCY, BITS)
    table = read_table(file, account, Expected(terms, list(file.columns.values())))
    sinr_db = table.values(table.need(SINR), SINR)
    bits = table.numbers(table.need(EFFICIENCY, BITS))
    coded = any(map(CODE_RATE.match, table.header))
    if coded and table.find(EFFICIENCY) is None and (bits % 1 == 0).all():
        raise table.error(
            None, "its bits may be those before coding; give bits × code rate as 'efficiency'"
        )
    schemes = items(table, Mcs, {"sinr_db": sinr_db.tolist(), "bits": bits.tolist()})
    order = np.argsort(sinr_db, kind="stable").tolist()
    keys = {term: table.keys(n) for term in (MCS, CQI) if (n := table.take(term)) is not None}
    account.remarks.append(f"{len(schemes)} MCSs")
    return [schemes[n] for n in order], {t: [own[n] for n in order] for t, own in keys.items()}


def _with_curves(file: ListFile, account: Account, schemes: list[Mcs], keys: _Keys) -> list[Mcs]:
    """Rows of (mcs, sinr_db, bler). An MCS that has none keeps its curve."""
    table = read_table(file, account, Expected((MCS, CQI, SINR, BLER), list(file.columns.values())))
    scheme = _scheme_of_rows(table, len(schemes), keys)
    sinr_db, column = table.values(table.need(SINR), SINR), table.need(BLER)
    points = np.column_stack([sinr_db, bler := table.values(column, BLER)])
    table.require((bler >= 0) & (bler <= 1), column, "a BLER lies from 0 to 1")
    schemes = list(schemes)
    for n in np.unique(scheme).tolist():
        curve = {"bler": sorted(points[scheme == n].tolist())}
        schemes[n] = item(table, int((scheme == n).argmax()), Mcs, dict(schemes[n]) | curve)
    if misfits := [f"{mcs.sinr_db:g}" for n, mcs in enumerate(schemes) if _misfits(schemes, n)]:
        table.warn(
            f"its curves do not fit the thresholds at {listed(misfits)} dB; do both tables "
            "number their MCSs alike?"
        )
    account.remarks.append(f"curves for {len(set(scheme))} of {len(schemes)} MCSs")
    return schemes


def _scheme_of_rows(table: Table, count: int, keys: _Keys) -> Ints:
    """By a key column that both tables have. If the MCSs have none, they count from 1."""
    shared = [term for term in keys if table.find(term) is not None]
    column = table.need(*shared, MCS, CQI)
    names: list[float | str] = [*range(1, count + 1)]
    rule = f"MCSs count from 1 to {count}, unless link.mcs_file has a column mcs"
    if keys:
        names = keys[(shared or list(keys))[0]]
        rule = f"link.mcs_file has only {listed(str(n).removesuffix('.0') for n in names)}"
    given = table.keys(column)
    table.require(np.array([key in names for key in given]), column, rule)
    table.require(np.array([names.count(k) == 1 for k in given]), column, "two MCSs are called so")
    return np.array([names.index(key) for key in given])


def _misfits(schemes: list[Mcs], n: int) -> bool:
    """Most blocks fail on its threshold, or nearly none do even on that of the MCS below."""
    if not (curve := schemes[n].bler):
        return False
    sinr_db, bler = np.transpose(curve)
    on_own, on_lower = np.interp([schemes[k].sinr_db for k in (n, n - 1)], sinr_db, bler, left=1)
    return bool(on_own > 0.6 or (n > 0 and on_lower <= 0.1))
