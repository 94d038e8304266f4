"""The one way to a table, whatever the file's format."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from ...models.errors import InputError, unknown
from ..scenario.files import ListFile, TableFile
from ..scenario.text import decode
from .delimited import text_table
from .features import geojson_table, kml_table
from .findings import Account
from .formats import Content, open_content, refusal
from .headers import Expected
from .table import Table
from .typed import parquet_table, workbook_table

_XML = re.compile(r"\s*<(?:\?xml|!|[\w:-]+(?:\s+[\w:]+=|>\s*<))")
_JSON = re.compile(r"\s*(?:\{|\[\s*[\[{])")


def read_table(
    file: TableFile, account: Account, expected: Expected, content: Content | None = None
) -> Table:
    """The rows that pass the filter. `content` saves opening the file a second time."""
    chosen = _chosen(file, account, expected)
    content = content or open_content(file.path)
    account.form = content.format
    table = replace(_whole_table(content, file, account, expected), chosen=chosen)
    account.titles = table.header
    if content.format != "workbook":
        account.idle["sheet"] = f"{account.name} is no workbook"
    if content.format != "text":
        account.idle["encoding"] = f"{account.name} is no text file"
    if table.geometry or content.format == "Parquet":
        account.idle["header"] = f"{account.name} names its own columns"
    return table.where(file.where) if file.where else table


def _chosen(file: TableFile, account: Account, expected: Expected) -> Mapping[str, str]:
    chosen = file.columns if isinstance(file, ListFile) else {}
    keys = {term.key for term in expected.terms}
    for key in chosen.keys() - keys:
        raise InputError(f"{account.key}.columns: {unknown('key', key, keys)}")
    return chosen


def _whole_table(content: Content, file: TableFile, account: Account, expected: Expected) -> Table:
    if content.format == "workbook":
        return workbook_table(content.data, file, account, expected)
    if content.format == "Parquet":
        return parquet_table(content.data, file, account)
    if content.format != "text":
        what = f"a {content.format} file, which serves only for a gain map"
        raise refusal(file.path, what, "save it as CSV with a header")
    text = decode(content.data, Path(file.path), file.encoding or _declared_encoding(content.data))
    if _XML.match(text):
        return kml_table(text, account, expected.ends)
    if _JSON.match(text):
        return geojson_table(text, account, expected.ends)
    return text_table(text, file, account, expected)


def _declared_encoding(data: bytes) -> str | None:
    """Unicode is told from the bytes, since editors change it without mending the declaration."""
    found = re.match(rb"""\s*<\?xml[^>]{0,99}encoding=["']([\w-]+)""", data)
    return found[1].decode() if found and not found[1].lower().startswith(b"utf") else None
