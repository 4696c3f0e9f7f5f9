import pytest

from bilevel_pyomo.transfer import menus
from bilevel_pyomo.transfer.regions import pricing


@pytest.fixture
def search_only(monkeypatch):
    """No region gets its complete menu, however small."""
    monkeypatch.setattr(menus, "LISTING_WORK_EACH", (0, 0))


@pytest.fixture(params=["menus", "counts", "boxes"])
def each_path(request, monkeypatch):
    """Complete menus, or only the search over counts, or only that over boxes."""
    if request.param != "menus":
        request.getfixturevalue("search_only")
    if request.param == "counts":
        monkeypatch.setattr(pricing, "MOST_BOX_SIDES", 0)
    if request.param == "boxes":
        monkeypatch.setattr(pricing, "_by_counts", pricing._by_boxes)
