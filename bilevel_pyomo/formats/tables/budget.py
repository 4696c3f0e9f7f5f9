"""The resources and their amounts, from the table ``budget`` and from the option of that name."""

from __future__ import annotations

from dataclasses import dataclass

from ...errors import DataError, OptionError
from ..text import note
from .columns import Meaning, numbers
from .conversion import Amounts, Converter
from .faults import Faults
from .layout import skip_remarks, skip_subheaders
from .names import column_key, some, suggestion
from .options import TableOptions
from .region_names import rows_by_name
from .sources import COUNT_COLUMNS, HEADERS
from .table import Row, Table, name_in
from .totals.named_rows import skip_totals
from .units import Unit, parse_unit, split_unit

_OTHER_COLUMNS = (*HEADERS["measures"], *COUNT_COLUMNS)


@dataclass(frozen=True)
class Resource:
    name: str
    column: int  # of the measures
    amount: float
    unit: Unit  # of the amount, where it is stated for this resource alone
    place: str = ""  # of the amount in the table; empty if the option gave it
    step: Amounts | None = None


def read_resources(budget: Table | None, measures: Table, options: TableOptions, faults: Faults) -> list[Resource]:
    """Raises at once unless each resource has a column of its own, since nothing else can be read without that."""
    unmatched = Faults()
    resources = _from_table(budget, measures, options, faults, unmatched) if budget else {}
    unmatched.check()
    for name, amount in options.budget.items():
        name = name or _only_resource(resources, measures, options)
        column = measures.find(name)
        if column is None or column in map(measures.find, _OTHER_COLUMNS):
            raise OptionError(f"the budget names {name!r}, but {_no_column(measures, name)}")
        step = resources[column].step if column in resources else None
        if column in resources:
            name = resources[column].name
            note(f"{resources[column].place or 'the budget'}: the option gives {name!r} the amount {amount:.15g}")
        resources[column] = Resource(name, column, amount, Unit(), step=step)
    if not resources:
        raise DataError(f"{(budget or measures).place} has a header but no rows; fill it in")
    return list(resources.values())


def budget_amounts(budget: Table | None, resources: list[Resource], converter: Converter) -> list[float]:
    """Each amount in the unit of the measures."""
    amounts = []
    for resource in resources:
        if budget and resource.place:
            unit, is_own = _unit_of_amount(budget, resource.unit, len(resources))
            given = Amounts([resource.amount], unit, is_own, resource.place)
            amounts.append(converter.convert(given, resource.column)[0])
        else:
            amounts.append(resource.amount)
    return amounts


def budget_steps(resources: list[Resource], converter: Converter) -> list[float]:
    """Each step in the unit of the measures; 0 for none."""
    return [converter.convert(resource.step, resource.column)[0] if resource.step else 0 for resource in resources]


def _unit_of_amount(budget: Table, of_row: Unit, resources: int) -> tuple[Unit, bool]:
    """The unit, and whether it is stated for this resource alone."""
    header = budget.units[budget.require("amount")]
    is_own = of_row.is_stated or (header.is_stated and resources == 1)
    return next((unit for unit in (of_row, header) if unit.is_stated), budget.title_unit), is_own


def _step(budget: Table, row: Row, column: int, size: float, of_row: Unit) -> Amounts:
    """A step has the unit of the amount beside it, unless its header states another."""
    unit, is_own = _unit_of_amount(budget, of_row, len(budget.rows))
    if budget.units[column].is_stated:
        unit, is_own = budget.units[column], len(budget.rows) == 1
    return Amounts([size], unit, is_own, budget.where(row, column), may_be_small=True)


def _from_table(
    budget: Table, measures: Table, options: TableOptions, faults: Faults, unmatched: Faults
) -> dict[int, Resource]:
    name_column, amount_column, unit_column = budget.require("resource"), budget.require("amount"), budget.find("unit")
    step_column = budget.optional("step", [*options.ignored, *HEADERS["budget"]])
    budget.check_unread([*HEADERS["budget"], "unit", "step"], options.ignored, faults)
    written = set(map(name_in, budget.column(name_column))) - {""}
    known = {text for text in written if measures.find(_name_and_unit(text, measures)[0]) is not None}
    skip_subheaders(budget, name_column, [amount_column], known)
    skip_remarks(budget, name_column, [amount_column], known)
    skip_totals(budget, name_column, [amount_column], known, faults, may_repeat_one=True)
    values = numbers(budget, amount_column, Meaning(is_limit=True), faults)
    amounts = {row.number: amount for row, amount in zip(budget.rows, values.tolist(), strict=True)}
    sizes = numbers(budget, step_column, Meaning(empty=0), faults)
    steps = {row.number: size for row, size in zip(budget.rows, sizes.tolist(), strict=True)}
    resources: dict[int, Resource] = {}
    for text, row in rows_by_name(budget, "resource", unmatched).items():
        name, unit = _name_and_unit(text, measures)
        column, amount = measures.find(name), amounts[row.number]
        if unit_column is not None and not unit.is_stated:
            unit = _known_unit(name_in(row.cells[unit_column]))
        if amount < 0:
            faults.add(budget.error(row, amount_column, f"the budget is negative ({amount:g}); it must be 0 or more"))
        step = None
        if step_column is not None and (size := steps[row.number]):
            step = _step(budget, row, step_column, size, unit)
            if size < 0:
                faults.add(budget.error(row, step_column, f"the step is negative ({size:g}); leave it empty for none"))
        if column_key(name) in map(column_key, _OTHER_COLUMNS) or column in resources:
            message = f"{name!r} is already the name of a column of the measures; rename it"
            unmatched.add(budget.error(row, name_column, message))
        elif column is None:
            unmatched.add(budget.error(row, name_column, _no_column(measures, name)))
        else:
            resources[column] = Resource(name, column, amount, unit, budget.where(row, amount_column), step)
    return resources


def _known_unit(text: str) -> Unit:
    """A column of units is for remarks too, so only a size or a currency counts."""
    unit = parse_unit(text[:200])
    return unit if unit.power or unit.currency else Unit()


def _name_and_unit(text: str, measures: Table) -> tuple[str, Unit]:
    """A resource keeps a name such as ``money (PLN)`` if the measures spell it the same way."""
    name, unit = split_unit(text)
    return (name if measures.find(text) is None and measures.find(name) is not None else text), unit


def _no_column(measures: Table, name: str) -> str:
    close = suggestion(name, (str(cell) for cell in measures.header.cells if cell))
    cure = f"is it {close!r}? Spell the two alike" if close else "add it"
    return (
        f"{measures.place} has no column for the resource {name!r}; {cure}, "
        f"or name your header with --column {name}=HEADER (columns= in Python)"
    )


def _only_resource(resources: dict[int, Resource], measures: Table, options: TableOptions) -> str:
    names = [resource.name for resource in resources.values()]
    if not names:
        mapped = {measures.find(name): name for name in options.columns}
        unread = measures.unread(_OTHER_COLUMNS, options.ignored)
        headers = {column: name_in(measures.header.cells[column]) for column in unread if unread[column]}
        names = [mapped.get(column) or split_unit(header)[0] for column, header in headers.items()]
    if len(names) != 1:
        raise OptionError(
            f"the budget has no name, and the resources may be {some(names) or 'none of the columns'}; "
            "give --budget NAME=AMOUNT for each (budget={NAME: AMOUNT} in Python)"
        )
    return names[0]
