import io
import zipfile

MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
LINKS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


def rows(read):
    """The rows of a table that was read, as tuples."""
    return list(read.table.itertuples(index=False, name=None))


def workbook(**sheets):
    """The bytes of the least .xlsx file that holds these sheets, each a list of rows."""

    def cell(value):
        if isinstance(value, str):
            return f'<c t="inlineStr"><is><t>{value}</t></is></c>'
        return f"<c><v>{value}</v></c>"

    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, grid in sheets.items():
            data = "".join(f"<row>{''.join(map(cell, row))}</row>" for row in grid)
            archive.writestr(
                f"xl/worksheets/{name}.xml",
                f'<worksheet xmlns="{MAIN}"><sheetData>{data}</sheetData></worksheet>',
            )
        names = "".join(f'<sheet name="{name}" r:id="{name}"/>' for name in sheets)
        archive.writestr(
            "xl/workbook.xml",
            f'<workbook xmlns="{MAIN}" xmlns:r="{LINKS}"><sheets>{names}</sheets></workbook>',
        )
        link = '<Relationship Id="{}" Type="{}" Target="{}"/>'.format
        links = "".join(link(n, f"{LINKS}/worksheet", f"worksheets/{n}.xml") for n in sheets)
        archive.writestr("xl/_rels/workbook.xml.rels", f"<Relationships>{links}</Relationships>")
        root = link("book", f"{LINKS}/officeDocument", "xl/workbook.xml")
        archive.writestr("_rels/.rels", f"<Relationships>{root}</Relationships>")
    return content.getvalue()
