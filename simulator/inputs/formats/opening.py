"""Opens a file: tells its format by its content, and unpacks it, whole or in pieces of lines."""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Literal, NamedTuple

from ....models.support.errors import InputError
from ....models.support.printing import listed
from ...scenario import text

Format = Literal["text", "workbook", "Parquet", "NumPy", "MATLAB"]

_AS_TABLE = "save it as CSV or xlsx"
_AS_PLACES = "export it as GeoJSON or CSV"
_UNPACK = "unpack it, or pack it with gzip"
_READ: dict[bytes, Format] = {
    rb"PAR1.*PAR1\Z": "Parquet",
    rb"\x93NUMPY": "NumPy",
    rb"MATLAB 5\.0 MAT-file": "MATLAB",
    rb"\xd0\xcf\x11\xe0": "workbook",
}
_NOT_READ = {
    rb"MATLAB 7\.3 MAT-file": ("a MATLAB 7.3 file, which is HDF5", "save it with -v7"),
    rb"\x89HDF": ("an HDF5 file", "save it as CSV, Parquet or npz"),
    rb"CDF[\x01\x02\x05]": ("a NetCDF file", "save it as CSV, Parquet or npz"),
    rb"%PDF-": ("a PDF document", _AS_TABLE),
    rb"\{\\rtf": ("an RTF document", _AS_TABLE),
    rb"SQLite format 3\0.{52}GP": ("a GeoPackage", _AS_PLACES),
    rb"SQLite format 3\0": ("an SQLite database", _AS_TABLE),
    rb"\0\x01\0\0Standard (Jet|ACE)": ("an Access database", _AS_TABLE),
    rb"\0\0\x27\x0a": ("a shapefile", _AS_PLACES),
    rb"[\x03\x83].[\x01-\x0c][\x01-\x1f].{3}\0": ("a dBASE table, as of a shapefile", _AS_PLACES),
    rb"(?i:!table\s+!version|version \d+\s+charset)": ("a MapInfo file", _AS_PLACES),
    rb"(?i:ncols +\d+\s+nrows)": ("an Esri ASCII grid", "save it as CSV of x, y and values"),
    rb"II[*+]\0|MM\0[*+]": ("a TIFF or GeoTIFF image", "save it as CSV of x, y and values"),
    rb"\x89PNG": ("a PNG image", _AS_TABLE),
    rb"\xff\xd8\xff": ("a JPEG image", _AS_TABLE),
    rb"AC10\d\d\0": ("a DWG drawing", _AS_PLACES),
    rb"\s*0\s+SECTION\s": ("a DXF drawing", _AS_PLACES),
    rb"ARROW1|FEA1": ("an Arrow or Feather file", "save it as Parquet"),
    rb"PAR1\x15": ("a Parquet file that is cut short", "copy it again"),
    rb"\x80[\x02-\x05]": ("a Python pickle, which could run code", "save it as CSV or npz"),
    rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\n\r\r\n.{4}M<": ("a pcap capture", "export it as CSV"),
    rb"BZh\d1AY": ("a bzip2 archive", _UNPACK),
    rb"\xfd7zXZ": ("an xz archive", _UNPACK),
    rb"\x28\xb5\x2f\xfd": ("a Zstandard archive", _UNPACK),
    rb"7z\xbc\xaf": ("a 7-Zip archive", _UNPACK),
    rb"Rar!\x1a": ("a RAR archive", _UNPACK),
    rb".{257}ustar": ("a tar archive", _UNPACK),
}
_MEMBERS_NOT_READ = {
    r"word/document\.xml": ("a Word document", _AS_TABLE),
    r"ppt/presentation\.xml": ("a PowerPoint presentation", _AS_TABLE),
    r"Index/.*\.iwa": ("an Apple Numbers document", _AS_TABLE),
    r"(?i:.*\.shp)": ("a zipped shapefile", _AS_PLACES),
}
_MOST_WRAPPINGS = 3
PIECE = 2**21  # bytes or characters
_MAX_UNPACKED = 2**34


class Content(NamedTuple):
    format: Format  # KML and GeoJSON are text
    data: bytes


def refusal(path: str, what: str, remedy: str) -> InputError:
    return InputError(f"{path}: is {what}, and is not read; {remedy}")


def open_content(path: str) -> Content:
    data = text.read_bytes(Path(path))
    try:
        for _ in range(_MOST_WRAPPINGS):
            if data.startswith(b"\x1f\x8b"):
                data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(text.MAX_FILE_BYTES + 1)
                _hold_to_limit(path, len(data))
            elif not data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
                return Content(format_of(path, data), data)
            elif found := _format_of_archive(path, archive := zipfile.ZipFile(io.BytesIO(data))):
                return Content(found, data)
            else:
                data = _only_member(path, archive)
    except InputError:
        raise
    except (OSError, EOFError, ValueError, RuntimeError, zlib.error, zipfile.BadZipFile) as error:
        raise InputError(f"{path}: a damaged or locked archive: {error}") from None
    raise refusal(path, "an archive of archives", _UNPACK)


def _hold_to_limit(path: str, size: int) -> None:
    if size > text.MAX_FILE_BYTES:
        limit = f"the limit of {text.MAX_FILE_BYTES >> 20} MB for a file"
        raise InputError(f"{path}: over {limit}, once unpacked")


def format_of(path: str, data: bytes) -> Format:
    for start, found in _READ.items():
        if re.match(start, data, re.DOTALL):
            return found
    for start, (what, remedy) in _NOT_READ.items():
        if re.match(start, data, re.DOTALL):
            raise refusal(path, what, remedy)
    return "text"


def _format_of_archive(path: str, archive: zipfile.ZipFile) -> Format | None:
    """None for a mere wrapping, as KMZ is."""
    members, names = archive.infolist(), archive.namelist()
    _hold_to_limit(path, sum(member.file_size for member in members))
    if {member.compress_type for member in members} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
        raise refusal(path, "a zip archive with unusual compression", _UNPACK)
    for member, (what, remedy) in _MEMBERS_NOT_READ.items():
        if any(re.fullmatch(member, name) for name in names):
            raise refusal(path, what, remedy)
    if {"xl/workbook.xml", "xl/workbook.bin", "content.xml"} & set(names):
        return "workbook"
    return "NumPy" if names and all(name.endswith(".npy") for name in names) else None


def _only_member(path: str, archive: zipfile.ZipFile) -> bytes:
    names = [name for name in archive.namelist() if not re.search(r"/$|^__MACOSX/", name)]
    maps = [name for name in names if name.lower().endswith(".kml")]
    names = ["doc.kml"] if "doc.kml" in maps else maps or names
    if len(names) != 1:
        raise refusal(path, f"a zip archive of {len(names)} files ({listed(names)})", "unpack it")
    with archive.open(names[0]) as member:  # With a size, no more is unpacked than was declared.
        return member.read(archive.getinfo(names[0]).file_size + 1)


def open_in_pieces(path: str, encoding: str | None) -> Content | Iterator[str]:
    """A short file comes whole, and so does a long one that is no text."""
    try:
        with _open(path) as file:
            head = file.read(PIECE + 1)
    except (OSError, EOFError, zlib.error):
        head = b""  # Reading it whole gives the reason.
    wrapped = head.startswith((b"PK", b"PAR1", b"\x1f\x8b"))
    if len(head) <= PIECE or wrapped or format_of(path, head) != "text":
        return open_content(path)
    lines = head[: head.rfind(b"\n") + 1] or head
    return _pieces(path, encoding or text.encoding_of(lines, Path(path)))


def _open(path: str) -> IO[bytes] | gzip.GzipFile:
    with Path(path).open("rb") as file:
        packed = file.read(2) == b"\x1f\x8b"
    text.refuse_if_large(Path(path))
    return gzip.GzipFile(path) if packed else Path(path).open("rb")


def _pieces(path: str, encoding: str) -> Iterator[str]:
    size = 0
    try:
        with io.TextIOWrapper(_open(path), encoding) as file:
            while piece := file.read(PIECE):
                piece += file.readline(PIECE)
                if (size := size + len(piece)) > _MAX_UNPACKED:
                    raise InputError(f"{path}: over the limit of {_MAX_UNPACKED >> 30} GB unpacked")
                if "\0" in piece:
                    raise UnicodeError
                yield piece.lstrip("\ufeff").rstrip("\x1a")
    except (LookupError, UnicodeError):
        remedy = "save it as UTF-8, or name its encoding, as in encoding = 'cp1252'"
        raise InputError(f"{path}: cannot be read as {encoding} text; {remedy}") from None
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: damaged or cut short: {error}") from None
