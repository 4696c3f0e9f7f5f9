"""The reasons for each region's part of a plan, in a report."""

from __future__ import annotations

from typing import Any

from ...formats.json_values import plain
from ...whatif import Reasons
from ...whatif.reasons import RegionReasons
from ..content import Column, Listing, Section
from .shared import REGION, change_data, changed_measures

_MOST_UNFUNDED = 3  # for each region


def reasons_sections(answer: Reasons) -> list[Section]:
    return [_next_transfers(answer), _unfunded(answer)] if answer.regions else [_next_transfers(answer)]


def _next_transfers(answer: Reasons) -> Section:
    resources = answer.plan.problem.resources
    columns = [REGION, *(Column(f"more_{name}", f"More {name}", "change") for name in resources)]
    columns += [Column("center_value_change", "Value to center", "change")]
    columns += [Column("region_value_change", "Value to region", "change")]
    columns += [Column("buys", "What it buys", "text"), Column("proof", "Proof", "text")]

    def row(region: RegionReasons) -> list[Any]:
        if not (change := region.next):
            proof = "proved" if region.proved else "not proved"
            return [region.name, *[None] * (len(columns) - 3), "nothing that serves the center better", proof]
        proof = "proved next" if region.proved else "not proved next"
        return [
            region.name,
            *change.transfer,
            change.center_value,
            change.region_value,
            changed_measures(change),
            proof,
        ]

    text = (
        f"For each region, the least further {answer.resource} with which its own choice serves the center better. "
        "It would have to come from other regions or a larger budget. The search keeps the region's cap, and goes "
        "up to another whole budget, or the cost of one of each measure if that is more."
    )
    listing = Listing("what_if_next_transfers", columns, list(map(row, answer.regions)))
    return Section(
        "What a larger transfer would buy", text if answer.regions else "There is no plan to explain.", listing
    )


def _unfunded(answer: Reasons) -> Section:
    columns = [REGION, Column("measure", "Measure", "text")]
    columns += [Column("center_value", "Value to center"), Column("region_value", "Value to region")]
    columns += [Column(f"uses_{name}", name) for name in answer.plan.problem.resources]
    rows = [
        [region.name, left.measure, left.center_value, left.region_value, *left.uses, left.reason]
        for region in answer.regions
        for left in region.unfunded[:_MOST_UNFUNDED]
    ]
    text = f"In each region, up to {_MOST_UNFUNDED} measures that the center values most among those not carried out."
    listing = Listing("what_if_unfunded", [*columns, Column("reason", "Why not", "text")], rows)
    return Section("Valuable measures left unfunded", text, listing, minor=True)


def reasons_data(answer: Reasons) -> dict[str, Any]:
    regions = [
        {
            "name": region.name,
            "unfunded": [{key: plain(value) for key, value in vars(left).items()} for left in region.unfunded],
            "next": region.next and change_data(region.next),
            "limit": plain(region.limit),
            "proved": region.proved,
        }
        for region in answer.regions
    ]
    return {"question": "reasons", "resource": answer.resource, "stopped_by": answer.stopped_by, "regions": regions}
