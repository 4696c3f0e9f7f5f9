"""A problem from the tables ``measures``, ``budget``, ``regions`` and ``groups``."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ...errors import DataError
from ...problem import Problem, Region
from ..text import note
from .budget import budget_amounts, budget_steps, read_resources
from .conversion import Converter
from .faults import Faults
from .groups import read_group_caps, read_groups
from .limits import LimitReader, skip_other_rows
from .measure_rows import MeasureRows
from .measure_rules import read_rules
from .measures import VALUE_COLUMNS, read_counts, read_uses, read_values
from .names import Spellings, is_error_text
from .options import TableOptions
from .region_names import check_spelling, group_by_region, rows_by_name
from .sources import COUNT_COLUMNS, HEADERS, RULE_COLUMNS, settle_decimal_marks
from .table import Table, name_in


def problem_from_tables(tables: Mapping[str, Table], options: TableOptions) -> Problem:
    budget, measures, limits = tables.get("budget"), tables["measures"], tables.get("regions")
    faults = Faults()
    if not measures.rows:
        raise DataError(f"{measures.place} has a header but no rows; fill it in")
    in_budget = map(name_in, budget.column(budget.require("resource"))) if budget else ()
    settle_decimal_marks(tables.values(), options, [*in_budget, *options.budget])
    for name in options.columns:
        if all(table.find(name) is None for table in tables.values()):
            note(f"no table has the header that is given for the column {name!r}")
    resources = read_resources(budget, measures, options, faults)
    names, columns = [resource.name for resource in resources], [resource.column for resource in resources]

    in_limits = set(map(name_in, limits.column(limits.require("region")))) if limits else set()
    rows = MeasureRows(measures, [*map(measures.require, VALUE_COLUMNS), *columns], in_limits, options.totals, faults)
    if not measures.rows:
        faults.check()
        raise DataError(f"{measures.place} has only totals and text below its header; add the measures")
    known = [*HEADERS["measures"], *COUNT_COLUMNS, *names]
    rules = [name for name in RULE_COLUMNS if measures.optional(name, [*known, *options.ignored]) is not None]
    absent = [name for name in RULE_COLUMNS if not measures.columns_named([name])]
    measures.check_unread([*known, *rules, *absent], options.ignored, faults)
    by_measure = read_values(measures, rows.figures, faults)
    by_measure |= read_counts(measures, rows.figures, options.max_count, faults)
    uses = read_uses(measures, rows.figures, resources, faults)
    converter = Converter(measures, dict(zip(columns, uses, strict=True)), faults)
    amounts = budget_amounts(budget, resources, converter)
    steps = budget_steps(resources, converter)
    reader = LimitReader(resources, amounts, converter, options, faults)

    listed, by_region = {}, {}
    if limits:
        skip_other_rows(limits, resources, Spellings(set(rows.regions) - {""}), options, faults)
        listed = rows_by_name(limits, "region", faults)
        by_region = reader.of_regions(limits) | {"group": read_groups(limits, options, faults)}
    group_caps = read_group_caps(tables.get("groups"), by_region.get("group", ()), reader, options, faults)
    grouped = group_by_region(measures, rows.regions, listed, faults)
    check_spelling(measures, grouped, limits, listed, faults)
    named = {
        region: rows_by_name(measures, "measure", faults, [measures.rows[k] for k in positions])
        for region, positions in grouped.items()
    }
    region_rules = {region: read_rules(measures, rules, own, faults) for region, own in named.items()}
    faults.check()
    errors = (row for own in named.values() for name, row in own.items() if name[0] == "#" and is_error_text(name))
    measures.note_rows(errors, "the measure is named like the error of a formula")

    places = {name: position for position, name in enumerate(listed)}
    regions = []
    for name in listed if grouped.keys() <= listed.keys() else {**grouped, **listed}:
        positions = grouped.get(name, [])
        fields: dict[str, Any] = {field: values[positions] for field, values in by_measure.items()}
        fields |= {field: values[places[name]] for field, values in by_region.items() if name in places}
        fields |= region_rules.get(name, {})
        regions.append(Region(uses[:, positions], **fields, name=name, measures=list(named.get(name, ()))))
    return Problem(amounts, regions, resources=names, step=steps, group_caps=group_caps)
