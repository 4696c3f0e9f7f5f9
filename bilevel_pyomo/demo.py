"""Made-up problems: the demo, and the small ones that fill the template. No number in them is real."""

from __future__ import annotations

import random
from typing import Any

from .problem import Problem, Region

_REGIONS = (
    "Alder Bay", "Birch Hollow", "Cedar Ridge", "Dune Harbor", "Elm Crossing", "Fern Valley", "Granite Hills",
    "Heron Marsh", "Iris Meadow", "Juniper Flats", "Kestrel Point", "Larch Falls", "Maple Ford", "Nettle Creek",
    "Otter Lake", "Pine Summit", "Quarry Bend", "Reed Delta", "Sorrel Plain", "Thistle Moor", "Upland Gate",
    "Violet Springs", "Willow Reach", "Yarrow Coast",
)  # fmt: skip
# Typical money, crews and land, then the typical worth to the region and to the center.
_MEASURES = {
    "Rural clinic": (420, 6, 2, 55, 85),
    "School roof": (180, 5, 0, 45, 50),
    "Kindergarten": (350, 6, 3, 65, 70),
    "Water treatment": (640, 9, 5, 60, 110),
    "Flood wall": (560, 12, 4, 45, 100),
    "Bridge repair": (480, 11, 0, 75, 65),
    "Ring road": (820, 14, 12, 120, 35),
    "Bus line": (260, 3, 1, 40, 50),
    "Cycle path": (140, 4, 4, 25, 30),
    "Stadium": (760, 12, 10, 125, 10),
    "Town square": (240, 6, 2, 60, 12),
    "Library": (220, 3, 1, 30, 40),
    "Solar farm": (520, 5, 14, 50, 85),
    "Recycling center": (300, 4, 5, 28, 60),
    "Broadband": (380, 7, 0, 60, 60),
    "Social housing": (700, 13, 7, 70, 105),
    "Parking garage": (340, 6, 3, 70, 8),
    "Forest belt": (120, 3, 11, 15, 45),
}
_MEASURES_EACH = 16


def demo_problem() -> Problem:
    """24 made-up regions with 16 yes/no measures each, and a budget of money, crews and land."""
    draw = random.Random(2019).random  # Only `random()` is promised to stay the same in every Python.
    regions = []
    for name in _REGIONS:
        chosen = set(sorted(_MEASURES, key=lambda _: draw())[:_MEASURES_EACH])
        measures = [measure for measure in _MEASURES if measure in chosen]
        rows = [[round(typical * (0.6 + 0.8 * draw())) for typical in _MEASURES[measure]] for measure in measures]
        money, crews, land, region_value, center_value = zip(*rows, strict=True)
        regions.append(
            Region(
                [[round(amount, -1) for amount in money], crews, land],
                region_value,
                center_value,
                own=[round(300 * draw(), -1), round(4 * draw()), round(4 * draw())],
                max_count=1,
                floor=[500, 0, 0],
                cap=[3000, None, None],
                name=name,
                measures=measures,
            )
        )
    return Problem([36_000, 600, 360], regions, resources=["money", "crews", "land"], name="Demo with made-up data")


def template_problem() -> Problem:
    """Three made-up regions with four measures each."""
    # Worth to the region and to the center, the most units, money and crews.
    measures = {
        "North": {
            "Clinic": (60, 90, 1, 400_000, 4),
            "Stadium": (110, 10, 1, 700_000, 8),
            "School roof": (35, 45, 2, 150_000, 3),
            "Bus stop": (6, 5, 5, 25_000, 1),
        },
        "Lakeside": {
            "Flood wall": (50, 120, 1, 550_000, 9),
            "Marina": (70, 15, 1, 450_000, 5),
            "Library": (30, 40, 1, 200_000, 2),
            "Cycle path": (14, 12, 4, 80_000, 2),
        },
        "Old Town": {
            "Water main": (55, 80, 1, 350_000, 6),
            "Parking garage": (75, 5, 1, 500_000, 5),
            "Kindergarten": (65, 70, 1, 300_000, 4),
            "Street trees": (5, 8, 6, 20_000, 1),
        },
    }
    regions = []
    for (name, rows), own in zip(measures.items(), (50_000, 0, 100_000), strict=True):
        region_value, center_value, most, *uses = zip(*rows.values(), strict=True)
        limits: dict[str, Any] = {"own": [own, 1], "floor": [200_000, 0], "cap": [1_000_000, None], "max_count": most}
        regions.append(Region(uses, region_value, center_value, name=name, measures=list(rows), **limits))
    return Problem([1_800_000, 30], regions, resources=["money", "crews"])


def template_with_rules() -> Problem:
    """`template_problem` with one rule of each kind."""
    problem = template_problem()
    north, lakeside, old_town = problem.regions
    regions = [
        north.replace(population=42_000, cap_per_head=[20, None], one_of=["central plot", "central plot", None, None]),
        lakeside.replace(population=18_000, group="South", requires=[None, "Flood wall", None, None]),
        old_town.replace(population=30_000, group="South", floor_per_head=[10, None]),
    ]
    return problem.replace(regions=regions, step=[50_000, 1], group_caps={"South": [1_200_000, None]})
