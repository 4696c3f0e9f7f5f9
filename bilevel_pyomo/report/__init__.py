"""Results for people: text, tables, plots and HTML."""

from .export import write_report

__all__ = ["write_report"]
