"""Excel workbooks.

calamine reads them fast, but gives an error or an uncomputed formula as an empty cell and a percentage as a bare
number. So those cells are first rewritten as tagged text, and calamine gets a copy of the workbook.
"""

from __future__ import annotations

import io
import posixpath
import re
import zipfile
from typing import Any
from xml.etree.ElementTree import Element, fromstring

from ...text import note
from ..cells import MOST_CELLS, MOST_ROWS, UNCOMPUTED, Grid, Percent, Unreadable, check_extent, check_rows, mark_merged
from .common import Choice, shows_percent

_TAG = "\ufdd0"  # a noncharacter, which Unicode keeps for such inner uses
_BUILT_IN_PERCENT_FORMATS = ("9", "10")
_PREFIX = re.compile(rb"<(\w+:)sheetData")
_CELL = re.compile(rb"<c\b([^<>]*)(?<!/)>(.*?)</c>", re.DOTALL)
_SAVED = re.compile(rb"<v\b[^<>]*(?<!/)>([^<]*)")
_KIND = re.compile(rb"""\st=["'](\w*)["']""")
_ADDRESS = re.compile(rb"""\sr=["']([A-Za-z]+)(\d+)["']""")
_ERROR = re.compile(rb"""t=["']e["']""")
_FORMULA_WITHOUT_RESULT = re.compile(rb"<f\b[^<>]*(?:/>|>[^<]*</f>)\s*(?:</c>|<v\s*/>|<v></v>)")
_FORMULA_WITH_ZERO = re.compile(rb"<f\b[^<>]*(?:/>|>[^<]*</f>)\s*<v>0</v>")
_FORMULA_WITH_NUMBER = re.compile(rb"</f>\s*<v>(?!0<)[-\d]")
# Cells within the columns A to R and the first million rows cannot pass the limit.
_FAR_CELL = re.compile(rb"""r=["'](?![A-R]\d{1,6}["'])[A-Za-z]+\d+["'][^<>]*(?<!/)>(?!</c>)""")
_FAR_ROW = re.compile(rb"""<row\b[^<>]*?\sr=["'](\d{8,})""")


def xlsx_sheets(archive: zipfile.ZipFile, place: str, choose: Choice) -> dict[str, Grid]:
    from python_calamine import CalamineWorkbook

    main = next(part for kind, part in _related(archive, "").values() if kind == "officeDocument")
    book, related = fromstring(archive.read(main)), _related(archive, main)
    parts = {sheet.attrib["name"]: related[_relation(sheet)] for sheet in book.findall("{*}sheets/{*}sheet")}
    sheets: dict[str, Grid] = {title: [] for title, (kind, _) in parts.items() if kind == "worksheet"}
    texts = {title: _without_prefix(archive.read(parts[title][1])) for title in choose(list(sheets))}
    for title, xml in texts.items():
        _check_size(xml, f"{place}, sheet {title!r}")

    shared = {kind: archive.read(part) for kind, part in related.values() if kind in ("styles", "sharedStrings")}
    percent_styles = _percent_styles(fromstring(shared["styles"])) if "styles" in shared else []
    zeros_are_blanks = _zeros_stand_for_results(book, list(texts.values()), place)
    tagged = {title: _tag_cells(xml, percent_styles, zeros_are_blanks) for title, xml in texts.items()}
    with CalamineWorkbook.from_filelike(_plain_workbook(list(tagged.values()), shared)) as copy:
        for index, title in enumerate(tagged):
            sheet = copy.get_sheet_by_index(index)
            grid: Grid = sheet.to_python(skip_empty_area=False)
            sheets[title] = grid if tagged[title] is texts[title] else [list(map(_untagged, row)) for row in grid]
            for (top, column), (bottom, _) in sheet.merged_cell_ranges or ():
                mark_merged(sheets[title], top, bottom, column)
    return sheets


def _related(archive: zipfile.ZipFile, part: str) -> dict[str, tuple[str, str]]:
    """The kind and the name of each part that ``part`` refers to, by the id of the relation."""
    folder, name = posixpath.split(part)
    names = {entry.lower().replace("\\", "/"): entry for entry in archive.namelist()}
    related = {}
    for relation in fromstring(archive.read(names[posixpath.join(folder, "_rels", f"{name}.rels").lower()])):
        target = posixpath.normpath(posixpath.join(folder, relation.attrib["Target"])).lstrip("/").lower()
        if target in names:
            related[relation.attrib["Id"]] = (posixpath.basename(relation.attrib["Type"]), names[target])
    return related


def _relation(sheet: Element) -> str:
    return next(value for key, value in sheet.attrib.items() if key.endswith("}id"))


def _without_prefix(xml: bytes) -> bytes:
    """Some programs write ``<x:c>`` for ``<c>``."""
    found = _PREFIX.search(xml, 0, xml.find(b"sheetData") + len("sheetData"))
    return xml.replace(b"<" + found[1], b"<").replace(b"</" + found[1], b"</") if found else xml


def _check_size(xml: bytes, place: str) -> None:
    """calamine allocates the whole rectangle of a sheet, and ends the process if that fails."""
    if xml.count(b"</row>") > MOST_ROWS:  # Formatted rows may be empty.
        check_rows(sum(b"</v>" in row or b"</is>" in row for row in xml.split(b"</row>")), place)
    if far_row := _FAR_ROW.search(xml):
        check_extent(max(int(far_row[1]), MOST_CELLS + 1), 1, place)
    if _FAR_CELL.search(xml):
        filled = re.findall(rb"""<c\b[^<>]*?\sr=["']([A-Za-z]+)(\d+)["'][^<>]*(?<!/)>(?!</c>)""", xml)
        widths = map(_column_number, {letters for letters, _ in filled})
        check_extent(max((int(row) for _, row in filled), default=0), max(widths, default=0), place)


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters.upper())))


def _percent_styles(styles: Element) -> list[int]:
    formats = dict.fromkeys(_BUILT_IN_PERCENT_FORMATS, "0%")
    formats |= {form.get("numFmtId", ""): form.get("formatCode", "") for form in styles.findall("{*}numFmts/*")}
    used = (formats.get(style.get("numFmtId", ""), "") for style in styles.findall("{*}cellXfs/*"))
    return [index for index, form in enumerate(used) if shows_percent(form)]


def _zeros_stand_for_results(book: Element, texts: list[bytes], place: str) -> bool:
    """A program that does not compute saves 0 for each formula, and asks Excel to compute them on opening."""
    if not any(settings.get("fullCalcOnLoad") in ("1", "true") for settings in book.findall("{*}calcPr")):
        return False
    if not any(map(_FORMULA_WITH_NUMBER.search, texts)):
        return True
    if any(map(_FORMULA_WITH_ZERO.search, texts)):
        note(f"{place} asks to be recalculated, and some formulas are saved as 0; if that is wrong, save it again")
    return False


def _tag_cells(xml: bytes, percent_styles: list[int], zeros_are_blanks: bool) -> bytes:
    """``xml`` itself if it has no cell to tag."""
    searches = [(_ERROR, "error"), (_FORMULA_WITHOUT_RESULT, "formula")]
    if zeros_are_blanks:
        searches.append((_FORMULA_WITH_ZERO, "formula"))
    if percent_styles:
        indexes = "|".join(map(str, percent_styles)).encode()
        searches.append((re.compile(rb"""s=["'](?:%b)["'][^<>]*(?<!/)>""" % indexes), "percent"))
    kinds: dict[int, str] = {}
    first = xml.find(b"<sheetData")
    for pattern, kind in searches:
        for found in pattern.finditer(xml, first):
            start = xml.rfind(b"<c", 0, found.start())
            if kind == "formula" or xml.find(b">", start, found.start()) < 0:  # an attribute of the cell itself
                kinds.setdefault(start, kind)
    pieces, done = [], 0
    for start in sorted(kinds):
        if start >= done and (cell := _CELL.match(xml, start)):
            pieces += [xml[done:start], _tagged(cell, kinds[start])]
            done = cell.end()
    return b"".join([*pieces, xml[done:]]) if pieces else xml


def _tagged(cell: re.Match[bytes], kind: str) -> bytes:
    type_, saved, address = _KIND.search(cell[1]), _SAVED.search(cell[2]), _ADDRESS.search(cell[1])
    is_number = not type_ or type_[1] == b"n"
    result = saved[1] if saved else b""
    is_empty_text = not is_number and not result and b"<v" in cell[2]
    if (kind == "percent" and not (is_number and result)) or (kind == "formula" and is_empty_text):
        return cell[0]
    return b'<c%b t="str"><v>%b</v></c>' % (address[0] if address else b"", f"{_TAG}{kind} ".encode() + result)


def _untagged(cell: Any) -> Any:
    if not (isinstance(cell, str) and cell.startswith(_TAG)):
        return cell
    kind, _, saved = cell[1:].partition(" ")
    if kind == "percent":
        return Percent(float(saved))
    return Unreadable.error(saved) if kind == "error" else UNCOMPUTED


def _plain_workbook(sheets: list[bytes], shared: dict[str, bytes]) -> io.BytesIO:
    """An unpacked workbook with only these sheets, and the styles and texts that they share."""
    schema = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    listed = "".join(f'<sheet name="{k}" sheetId="{k + 1}" r:id="r{k}"/>' for k in range(len(sheets)))
    links = "".join(
        f'<Relationship Id="r{k}" Type="{schema}/worksheet" Target="worksheets/{k}.xml"/>' for k in range(len(sheets))
    )
    main = f'<Relationship Id="r" Type="{schema}/officeDocument" Target="xl/workbook.xml"/>'
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("_rels/.rels", f"<Relationships>{main}</Relationships>")
        archive.writestr("xl/workbook.xml", f'<workbook xmlns:r="{schema}"><sheets>{listed}</sheets></workbook>')
        archive.writestr("xl/_rels/workbook.xml.rels", f"<Relationships>{links}</Relationships>")
        for kind, xml in shared.items():
            # calamine would reserve memory for as many texts as a damaged count claims.
            archive.writestr(f"xl/{kind}.xml", re.sub(rb"""\suniqueCount=["'][^<>]*?["']""", b"", xml, count=1))
        for k, xml in enumerate(sheets):
            archive.writestr(f"xl/worksheets/{k}.xml", xml)
    file.seek(0)
    return file
