"""A plan under perturbed values, in a report."""

from __future__ import annotations

from functools import partial
from typing import Any

from ...formats.json_values import plain
from ...whatif import Sensitivity
from .. import plots
from ..content import Chart, Column, Listing, Section, places_for, rounded, show_number, show_share
from .shared import REGION, change_data, changed_measures


def sensitivity_sections(answer: Sensitivity) -> list[Section]:
    title = f"If the regions' values are off by up to {show_share(answer.share)}"
    columns = [Column("scenario", "Scenario", "text"), Column("value", "Value to center")]
    planned, mean, worst = answer.plan.objective, answer.mean, answer.worst
    if planned is None or mean is None or worst is None:
        text = "There is no plan to try." if planned is None else "No draw was completed in time."
        return [Section(title, text, Listing("what_if_perturb", columns, [["As planned", planned]]))]
    draws = len(answer.values)
    values = {"As planned": planned, "Mean": rounded(mean), "Worst draw": worst, "Best draw": max(answer.values)}
    loss = (
        f" ({show_share(abs(planned - mean) / planned)} {'less' if mean < planned else 'more'})" if planned > 0 else ""
    )
    text = (
        f"With its transfers unchanged, the plan delivers {show_number(rounded(mean))} on average"
        f"{loss * (mean != planned)}, and falls short in {sum(value < planned for value in answer.values):,} "
        f"of {draws:,} draws (seed {answer.seed}). A worse case than those drawn may exist."
    )
    if answer.plan.problem.center_rows:
        text += f" The answers miss a row of the center in {answer.missed:,} of the draws."
    warning = "Some draws were cut short, and are left out." if answer.stopped_by else ""
    chart = Chart("Value to the center in each draw", partial(plots.plot_sensitivity, answer), (4.9, 2.8))
    listing = Listing("what_if_perturb", columns, [list(item) for item in values.items()])
    return [Section(title, text, listing, (chart,), warning), _switches(answer, draws)]


def _switches(answer: Sensitivity, draws: int) -> Section:
    columns = [
        REGION,
        Column("share_of_draws", "Switches in", "share"),
        Column("mean_change", "Value to center, mean", "change"),
        Column("worst_change", "Value to center, worst", "change"),
        Column("usual_switch", "Most frequent switch", "text"),
    ]
    places = places_for(region.mean_change for region in answer.regions)
    rows = [
        [
            region.name,
            region.count / draws,
            round(region.mean_change, places),
            region.worst_change,
            changed_measures(region.usual) if region.usual else None,
        ]
        for region in sorted(answer.regions, key=lambda region: (region.mean_change, -region.count))
    ]
    switching = sum(region.count > 0 for region in answer.regions)
    text = f"Regions that choose other measures in some draw: {switching:,} of {len(rows):,}. The costliest come first."
    return Section("Which regions switch", text, Listing("what_if_perturb_regions", columns, rows), minor=True)


def sensitivity_data(answer: Sensitivity) -> dict[str, Any]:
    keys = ("share", "seed", "values", "mean", "worst", "stopped_by", "missed")
    figures = {key: plain(getattr(answer, key)) for key in keys}
    regions = [vars(region) | {"usual": region.usual and change_data(region.usual)} for region in answer.regions]
    return {"question": "perturb", "planned": plain(answer.plan.objective), **figures, "regions": regions}
