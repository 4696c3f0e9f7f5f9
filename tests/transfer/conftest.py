import pytest

from bilevel_pyomo.transfer import column_generation


@pytest.fixture
def search_only(monkeypatch):
    """No region gets its complete menu, however small."""
    monkeypatch.setattr(column_generation, "LISTING_WORK_EACH", (0, 0))


@pytest.fixture(params=["menus", "search"])
def either_path(request):
    if request.param == "search":
        request.getfixturevalue("search_only")
