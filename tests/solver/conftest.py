import pytest

from bilevel_pyomo import market


@pytest.fixture
def search_only(monkeypatch):
    """No region gets its complete menu, however small."""
    monkeypatch.setattr(market, "LISTING_WORK_EACH", (0, 0))


@pytest.fixture(params=["menus", "search"])
def either_path(request):
    if request.param == "search":
        request.getfixturevalue("search_only")
