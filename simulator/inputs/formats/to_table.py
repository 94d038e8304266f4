"""The one way to a table, whatever the file's format."""

import itertools
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

from ....models.support.errors import InputError, unknown
from ...scenario.keys.files import ListFile, TableFile
from ...scenario.text import MAX_FILE_BYTES, decode
from ..tables.findings import Account
from ..tables.headers import Expected
from ..tables.table import Table
from .delimited import further_table, text_table
from .features import geojson_table, kml_table
from .opening import PIECE, Content, open_content, open_in_pieces, refusal
from .typed import parquet_table, workbook_table

_XML = re.compile(r"\s*<(?:\?xml|!|[\w:-]+(?:\s+[\w:]+=|>\s*<))")
_JSON = re.compile(r"\s*(?:\{|\[\s*[\[{])")


def read_table(
    file: TableFile, account: Account, expected: Expected, content: Content | None = None
) -> Table:
    """The rows that pass the filter. `content` saves opening the file a second time."""
    content = content or open_content(file.path)
    source = _decoded(content, file) if content.format == "text" else content
    table = _unfiltered(source, file, account, expected)
    return table.where(file.where) if file.where else table


def text_in_pieces(file: TableFile) -> Content | Iterator[str]:
    """Or the whole content, if that is no text."""
    source = open_in_pieces(file.path, file.encoding)
    if isinstance(source, Content) and source.format == "text":
        return iter([_decoded(source, file)])
    return source


def read_tables(
    file: TableFile, account: Account, expected: Expected, source: Content | Iterator[str]
) -> Iterator[Table]:
    """A table of any length, in pieces with one header. None is empty."""
    if isinstance(source, Content):
        return iter([read_table(file, account, expected, source)])
    return filtered(_pieces(file, account, expected, source), file)


def _pieces(
    file: TableFile, account: Account, expected: Expected, texts: Iterator[str]
) -> Iterator[Table]:
    text = next(texts)
    if _XML.match(text) or _JSON.match(text):  # Features have no rows to cut between.
        text += "".join(itertools.islice(texts, MAX_FILE_BYTES // PIECE))
    yield (first := _unfiltered(text, file, account, expected))
    lines = text.count("\n")
    for text in texts:
        if (table := further_table(text, first, lines)).rows:
            yield table
        lines += text.count("\n")


def filtered(tables: Iterator[Table], file: TableFile) -> Iterator[Table]:
    """A filter that leaves nothing is an error only if it does so in every piece."""
    if not file.where:
        yield from tables
        return
    kept, rows, faults = 0, 0, []
    for table in tables:
        rows += len(table.rows)
        try:
            table = table.where(file.where)
        except InputError as fault:
            faults.append(str(fault))
            continue
        table.account.remarks.pop()
        kept += len(table.rows)
        yield table
    if not kept:
        raise InputError(faults[0])
    table.account.remarks.append(f"the filter keeps {kept} of {rows} rows")


def _unfiltered(
    source: Content | str, file: TableFile, account: Account, expected: Expected
) -> Table:
    chosen = chosen_columns(file, account, expected)
    account.form = form = "text" if isinstance(source, str) else source.format
    table = replace(_whole_table(source, file, account, expected), chosen=chosen)
    account.titles = table.header
    if form != "workbook":
        account.unused_keys["sheet"] = f"{account.name} is no workbook"
    if form != "text":
        account.unused_keys["encoding"] = f"{account.name} is no text file"
    if table.geometry or form == "Parquet":
        account.unused_keys["header"] = f"{account.name} names its own columns"
    return table


def chosen_columns(file: TableFile, account: Account, expected: Expected) -> Mapping[str, str]:
    chosen = file.columns if isinstance(file, ListFile) else {}
    keys = {term.key for term in expected.terms}
    for key in chosen.keys() - keys:
        raise InputError(f"{account.key}.columns: {unknown('key', key, keys)}")
    return chosen


def _whole_table(
    source: Content | str, file: TableFile, account: Account, expected: Expected
) -> Table:
    if isinstance(source, str):
        if _XML.match(source):
            return kml_table(source, account, expected.ends)
        if _JSON.match(source):
            return geojson_table(source, account, expected.ends)
        return text_table(source, file, account, expected)
    if source.format == "workbook":
        return workbook_table(source.data, file, account, expected)
    if source.format == "Parquet":
        return parquet_table(source.data, file, account)
    what = f"a {source.format} file, which serves only for a gain map"
    raise refusal(file.path, what, "save it as CSV with a header")


def _decoded(content: Content, file: TableFile) -> str:
    return decode(content.data, Path(file.path), file.encoding or _declared_encoding(content.data))


def _declared_encoding(data: bytes) -> str | None:
    """Unicode is told from the bytes, since editors change it without mending the declaration."""
    found = re.match(rb"""\s*<\?xml[^>]{0,99}encoding=["']([\w-]+)""", data)
    return found[1].decode() if found and not found[1].lower().startswith(b"utf") else None
