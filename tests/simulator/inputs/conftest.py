import gzip
import io
import json
import zipfile
from datetime import timedelta
from xml.sax.saxutils import escape, quoteattr

import pandas as pd
import pytest

MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
RELATION = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


class Save:
    """Rows, the header first, as the bytes of each format."""

    def csv(self, rows, delimiter=","):
        return "\n".join(delimiter.join(map(str, row)) for row in rows).encode()

    def tsv(self, rows):
        return self.csv(rows, "\t").decode().encode("utf-16")

    def gzip(self, rows):
        return gzip.compress(self.csv(rows))

    def zip(self, rows):
        return self.archive({"table.csv": self.csv(rows)})

    def archive(self, members):
        with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in members.items():
                archive.writestr(name, content)
        return buffer.getvalue()

    def parquet(self, rows):
        return pd.DataFrame(rows[1:], columns=rows[0]).to_parquet()

    def xlsx(self, rows):
        return self.book({"Sheet1": rows})

    def book(self, sheets, cells="", after="", time_format=20):
        def cell(value):
            if isinstance(value, str):
                return f'<c t="inlineStr"><is><t>{escape(value)}</t></is></c>' if value else "<c/>"
            if isinstance(value, timedelta):
                return f'<c s="1"><v>{value / timedelta(days=1)}</v></c>'
            return f"<c><v>{value}</v></c>"

        members, listing, links = {}, "", ""
        for n, (name, rows) in enumerate(sheets.items(), 1):
            body = "".join(f"<row>{''.join(map(cell, row))}</row>" for row in rows) + cells
            members[f"xl/worksheets/sheet{n}.xml"] = (
                f'<worksheet xmlns="{MAIN}"><sheetData>{body}</sheetData>{after}</worksheet>'
            )
            listing += f'<sheet name="{name}" sheetId="{n}" r:id="r{n}"/>'
            links += f'<Relationship Id="r{n}" Type="{RELATION}/worksheet" '
            links += f'Target="worksheets/sheet{n}.xml"/>'
        members["xl/workbook.xml"] = (
            f'<workbook xmlns="{MAIN}" xmlns:r="{RELATION}"><sheets>{listing}</sheets></workbook>'
        )
        styles = f'<cellXfs><xf numFmtId="0"/><xf numFmtId="{time_format}"/></cellXfs>'
        members["xl/styles.xml"] = f'<styleSheet xmlns="{MAIN}">{styles}</styleSheet>'
        members["xl/_rels/workbook.xml.rels"] = f"<Relationships>{links}</Relationships>"
        members["_rels/.rels"] = (
            f'<Relationships><Relationship Id="r" Type="{RELATION}/officeDocument" '
            'Target="xl/workbook.xml"/></Relationships>'
        )
        return self.archive(members)

    def ods_number(self, value):
        return f'office:value-type="float" office:value="{value}"'

    def ods(self, rows, more=""):
        def cell(value):
            if isinstance(value, timedelta):
                time = f'office:time-value="PT{value // timedelta(hours=1)}H00M00S"'
                return f'<table:table-cell office:value-type="time" {time}/>'
            kind = '"string"' if isinstance(value, str) else f'"float" office:value="{value}"'
            text = f"<text:p>{escape(str(value))}</text:p>"
            return f"<table:table-cell office:value-type={kind}>{text}</table:table-cell>"

        body = "".join(f"<table:table-row>{''.join(map(cell, r))}</table:table-row>" for r in rows)
        table = f'<table:table table:name="Sheet1">{body}{more}</table:table>'
        return self.archive(
            {
                "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
                "META-INF/manifest.xml": "<manifest:manifest/>",
                "content.xml": f"<office:document-content>{table}</office:document-content>",
            }
        )

    def geojson(self, rows, **more):
        """The first two columns are the point."""
        features = [
            {
                "geometry": {"type": "Point", "coordinates": row[:2]},
                "properties": dict(zip(rows[0][2:], row[2:], strict=True)),
            }
            for row in rows[1:]
        ]
        return json.dumps({"features": features, **more}).encode()

    def kml(self, rows):
        marks = ""
        for row in rows[1:]:
            data = "".join(
                f"<Data name={quoteattr(title)}><value>{escape(str(value))}</value></Data>"
                for title, value in zip(rows[0][2:], row[2:], strict=True)
            )
            point = f"<Point><coordinates>{row[0]},{row[1]},0</coordinates></Point>"
            marks += f"<Placemark><ExtendedData>{data}</ExtendedData>{point}</Placemark>"
        return f'<?xml version="1.0"?><kml><Document>{marks}</Document></kml>'.encode()

    def kmz(self, rows):
        return self.archive({"doc.kml": self.kml(rows), "files/icon.png": b"\x89PNG"})


@pytest.fixture(scope="session")
def save():
    return Save()
