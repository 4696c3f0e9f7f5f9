"""How a result shows in Jupyter."""


class Displayed:
    """A result that Jupyter shows as a table."""

    def _repr_html_(self) -> str:
        # The one import against the layers: Jupyter asks the result itself, and reports are built on results.
        from .report.html import fragment

        return fragment(self)
