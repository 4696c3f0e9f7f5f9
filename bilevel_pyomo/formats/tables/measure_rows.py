"""Which rows of the table ``measures`` are measures, and to which region each belongs."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from itertools import compress, pairwise

import numpy as np

from ...problem import Floats
from .cells import Merged, Unreadable
from .columns import figures
from .faults import Faults
from .layout import is_remark, is_text_only, skip_subheaders
from .names import Spellings
from .table import Row, Table, name_in
from .totals.labels import label_of, without_label
from .totals.measures import MeasureTotals, Verdict
from .totals.named_rows import CURE
from .written_numbers import is_dash

_DITTO = re.compile(r"""[-–— ]*(?:["„“”»«〃]{1,2}|''|//|\|\|)[-–— ]*""")


class MeasureRows:
    """Leaves only the measures in ``table``. ``regions`` has the region of each as written; empty after a fault.

    ``summed`` are the columns of the two values and the uses, and ``figures`` has their plain numbers.
    """

    def __init__(
        self, table: Table, summed: Sequence[int], listed: Collection[str], choice: str | None, faults: Faults
    ) -> None:
        self._table, self._listed, self._faults = table, listed, faults
        self._region, self._measure = table.require("region"), table.require("measure")
        count_column = table.find("max_count")
        numeric = list(summed) if count_column is None else [*summed, count_column]
        skip_subheaders(table, self._region, numeric)
        self._headings = self._skip_text(numeric)
        self.figures: dict[int, Floats] = {column: figures(table, column) for column in numeric}
        names = ["" if is_dash(cell) else name_in(cell) for cell in table.column(self._measure)]
        written = self._written_regions()
        counts = np.full(len(names), np.nan) if count_column is None else self.figures[count_column]
        numbers = np.column_stack([self.figures[column] for column in summed])
        spellings = Spellings(listed)
        bare = {name: without_label(name) if label_of(name) else name for name in set(written)}
        inherited = self._filled_down([bare[name] for name in written])
        regions = [name or above for name, above in zip(written, inherited, strict=True)]
        same = {name: spellings.find(name) or spellings.add(name) for name in dict.fromkeys(regions)}
        totals = MeasureTotals([same[name] for name in regions], names, numbers, counts, listed, choice)
        is_measure = self._report(totals)
        for row in totals.verdicts.keys() if "" in written else ():
            if not is_measure[row]:  # A total names the region of the rows below it only if it sums them.
                match = totals.matches.get(row)
                written[row] = "" if match and match.parts[0] < row else without_label(written[row])
        self.regions = list(compress(self._filled_down(written), is_measure))
        self.figures = {column: values[is_measure] for column, values in self.figures.items()}
        table.rows = list(compress(table.rows, is_measure))
        self._check_filled()

    def _skip_text(self, numeric: Sequence[int]) -> dict[int, str]:
        """Skip headings and footnotes. Gives each heading in the column of regions by the number of the next row."""
        rows = self._table.rows
        texts = [k for k, row in enumerate(rows) if is_text_only(row, numeric)]
        data = sorted(set(range(len(rows))).difference(texts)) if texts else []
        if not data:
            return {}
        regions = {name_in(rows[k].cells[self._region]) for k in data}
        skipped: dict[int, Row] = {}
        headings: dict[int, str] = {}
        for k in texts:
            cells = rows[k].cells
            region, measure = name_in(cells[self._region]), name_in(cells[self._measure])
            is_apart = k > data[-1] and (rows[k].number > rows[k - 1].number + 1 or k - 1 in skipped)
            if region and measure:
                is_for_the_eye = region not in regions and (is_apart or is_remark(region))
            else:  # Where regions are left blank, a name without numbers may be an unfinished measure.
                is_for_the_eye = not measure or is_apart or is_remark(measure) or "" not in regions
            if is_for_the_eye and not any(isinstance(cell, Unreadable) for cell in cells):
                skipped[k] = rows[k]
                inherited = headings.pop(rows[k].number, "")
                if k < data[-1] and (heading := inherited if is_remark(region.rstrip(":")) else region or inherited):
                    headings[rows[k + 1].number] = heading
        self._table.skip(skipped.values(), "text without numbers")
        # "North:" is a heading, and "of which:" is not.
        return {number: text.rstrip(": ") for number, text in headings.items() if not _leads_on(text)}

    def _written_regions(self) -> list[str]:
        cells = self._table.column(self._region)
        names = list(map(name_in, cells))
        dittos = {name for name in set(names) if _DITTO.fullmatch(name) and name not in self._listed}
        return ["" if name in dittos else name for name in names]

    def _filled_down(self, written: Sequence[str]) -> list[str]:
        regions, current = [], ""
        for row, name in zip(self._table.rows, written, strict=True):
            current = name or self._headings.get(row.number, current)
            regions.append(current)
        return regions

    def _report(self, totals: MeasureTotals) -> list[bool]:
        """Say what became of each sum. Gives for each row whether it stays."""
        table = self._table
        is_measure = [True] * len(table.rows)
        rows: dict[Verdict, list[Row]] = {verdict: [] for verdict in Verdict}
        for row, verdict in sorted(totals.verdicts.items()):
            rows[verdict].append(table.rows[row])
            is_measure[row] = verdict is Verdict.NOTABLE_MEASURE
            if verdict is Verdict.DOUBTFUL:
                reason = "this row is named like a row of totals, but does not add up"
                if match := totals.matches.get(row):
                    first, last = (table.rows[pick(match.parts)].number for pick in (min, max))
                    reason = f"this row holds the totals of {len(match.parts)} rows from {first} to {last}"
                self._faults.add(table.error(table.rows[row], self._measure, f"{reason}; {CURE}"))
        table.note_rows(rows[Verdict.TOTAL], "skipped as totals")
        table.note_rows(
            rows[Verdict.NOTABLE_MEASURE],
            "read as measures, although they resemble totals; if they are, give --totals skip (totals= in Python)",
        )
        return is_measure

    def _check_filled(self) -> None:
        """A blank region is that of the row above, unless the table elsewhere repeats it and so leaves a doubt."""
        table, cells = self._table, self._table.column(self._region)
        repeats = any(isinstance(one, str | float) and one == other for one, other in pairwise(cells))
        named = {name_in(cell) for cell in set(cells) if not isinstance(cell, Merged)} - {""}
        # Beside regions that are named in rows of measures, a heading may be a kind of measures.
        unsure = set(self._headings.values()) - named if named else set()
        filled, following = [], ""
        for k in reversed(range(len(cells))):
            cell, region = cells[k], self.regions[k]
            if cell is None and region and region not in unsure and (not repeats or region == following):
                filled.append(table.rows[k])
            elif (
                cell is None
                or isinstance(cell, Unreadable)
                or not region
                or (is_dash(cell) and cell not in self._listed)
            ):
                self.regions[k] = ""
            else:
                following = region
        for row in compress(table.rows, (not region for region in self.regions)):
            cell = row.cells[self._region]
            reason = cell.reason if isinstance(cell, Unreadable) else "the name is missing; write it, or delete the row"
            self._faults.add(table.error(row, self._region, reason))
        table.note_rows(filled, "the region is blank, and is taken from above")


def _leads_on(text: str) -> bool:
    return text.endswith(":") and text[0].islower()
