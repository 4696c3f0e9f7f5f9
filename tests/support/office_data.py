"""Plans of any size as tables, the totals that offices add to them, and workbooks of the older kinds."""

import warnings
import zipfile
from xml.sax.saxutils import escape

import numpy as np
from analyst_data import save_workbook

from bilevel_pyomo import read_problem

REGIONS = ["Espoo", "Turku", "Oulu", "Vaasa", "Lahti", "Kuopio"]
HEADER = ["region", "measure", "region_value", "center_value", "max_count", "money", "crews"]


def plan(seed=0, sizes=(4, 4, 4), money=1000):
    """Clean tables, with yes/no measures that cost up to ``money``."""
    rng = np.random.default_rng(seed)
    measures = [
        [region, f"Hanke {i}-{k}", *rng.integers(5, 100, 2).tolist(), 1, int(rng.integers(money // 10, money)), k % 4]
        for i, (region, size) in enumerate(zip(REGIONS, sizes, strict=False))
        for k in range(size)
    ]
    limits = [[region, money // 10 + 7 * k, 3 * money + 11 * k] for k, region in enumerate(REGIONS[: len(sizes)])]
    return {
        "measures": [list(HEADER), *measures],
        "regions": [["region", "min_money", "max_money"], *limits],
        "budget": [["resource", "amount"], ["money", sum(row[5] for row in measures) // 2], ["crews", 20]],
    }


def sums(rows, start=2):
    return [sum(cell or 0 for cell in column) for column in list(zip(*rows, strict=True))[start:]]


def with_subtotals(table, total, above=False):
    """``total`` makes the row for a region from its name and its sums."""
    header, *rows = table
    result = [header]
    for region in dict.fromkeys(row[0] for row in rows):
        own = [row for row in rows if row[0] == region]
        result += [total(region, sums(own)), *own] if above else [*own, total(region, sums(own))]
    return result


def noted(read, *arguments, **options):
    """What a reader gives, and all its notes as one text."""
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        return read(*arguments, **options), "\n".join(str(note.message) for note in notes)


def read_workbook(folder, tables, **options):
    return noted(read_problem, save_workbook(folder / "plan.xlsx", tables), **options)


def rewrite_parts(path, change):
    """Change the parts of a zipped workbook; ``change`` gets each part's name and bytes."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: change(name, archive.read(name)) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in parts.items():
            archive.writestr(name, data)
    return path


def save_ods(path, tables):
    """A cell of bytes is its own XML."""

    def cell(value):
        if isinstance(value, bytes):
            return value.decode()
        if isinstance(value, str):
            return f'<t:table-cell o:value-type="string"><x:p>{escape(value)}</x:p></t:table-cell>'
        return "<t:table-cell/>" if value is None else f'<t:table-cell o:value-type="float" o:value="{value}"/>'

    rest = (
        '<t:table-row t:number-rows-repeated="1048000"><t:table-cell t:number-columns-repeated="16384"/></t:table-row>'
    )
    sheets = ""
    for name, rows in tables.items():
        lines = "".join(f"<t:table-row>{''.join(map(cell, row))}</t:table-row>" for row in rows)
        sheets += f'<t:table t:name="{name}">{lines}{rest}</t:table>'
    names = {"o": "office", "t": "table", "x": "text"}
    spaces = " ".join(f'xmlns:{k}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for k, name in names.items())
    with zipfile.ZipFile(path, "w") as archive:
        body = f"<o:body><o:spreadsheet>{sheets}</o:spreadsheet></o:body>"
        archive.writestr("content.xml", f"<o:document-content {spaces}>{body}</o:document-content>")
    return path


def save_xls(path, tables, finish=lambda sheets: None):
    import xlwt

    book = xlwt.Workbook()
    sheets = {name: book.add_sheet(name, cell_overwrite_ok=True) for name in tables}
    for name, rows in tables.items():
        for r, row in enumerate(rows):
            for c, value in enumerate(row):
                sheets[name].write(r, c, value)
    finish(sheets)
    book.save(str(path))
    return path
