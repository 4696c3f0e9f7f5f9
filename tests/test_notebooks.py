"""Every notebook runs, and is saved with the outputs that it gives today. So do the answers to its exercises."""

import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))
ANSWERS = (Path(__file__).parents[1] / "notebooks" / "answers.md").read_text(encoding="utf-8")
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def outputs(cells):
    return [output for cell in cells for output in cell.get("outputs", [])]


def printed(cells):
    return "".join(output.text for output in outputs(cells) if output.get("name") == "stdout")


def pictures(cells):
    return sum("image/png" in output.get("data", {}) for output in outputs(cells))


def answers(path):
    """For each exercise of a notebook: its number, the code of its answer, and what that prints."""
    pattern = rf"^### Exercise {path.name.split('-')[0]}\.(\d)\n\n```python\n(.*?)^```\n\n```text\n(.*?)^```"
    return re.findall(pattern, ANSWERS, re.MULTILINE | re.DOTALL)


def test_the_lessons_are_numbered_without_a_gap():
    assert NOTEBOOKS and [int(path.name.split("-")[0]) for path in NOTEBOOKS] == list(range(1, len(NOTEBOOKS) + 1))


@each_notebook
def test_it_is_saved_after_one_clean_run(path):
    notebook = nbformat.read(path, as_version=4)
    counts = [cell.execution_count for cell in notebook.cells if cell.cell_type == "code"]
    assert counts == list(range(1, len(counts) + 1))
    for output in outputs(notebook.cells):
        assert output.output_type != "error" and output.get("name") != "stderr"
        text = output.get("text", "") + output.get("data", {}).get("text/plain", "")
        assert not re.search(r"(?<![\w/])/(tmp|home|root|work|Users)/|[A-Z]:\\", text)


@each_notebook
def test_it_states_its_model_and_ends_with_exercises_that_have_answers(path):
    texts = [cell.source if cell.cell_type == "markdown" else "" for cell in nbformat.read(path, as_version=4).cells]
    assert any(text.startswith("## The model") and "$$" in text for text in texts)
    assert texts[-1].startswith("## Exercises")
    numbers = re.findall(r"^(\d)\. ", texts[-1], re.MULTILINE)
    assert numbers in (["1", "2"], ["1", "2", "3"])
    assert [number for number, _, _ in answers(path)] == numbers


@each_notebook
def test_it_and_its_answers_print_what_is_saved(path, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)  # The kernel's own backend puts plots into the outputs.
    saved, fresh = (nbformat.read(path, as_version=4) for _ in range(2))
    fresh.cells += [nbformat.v4.new_code_cell(code) for _, code, _ in answers(path)]
    NotebookClient(fresh, timeout=600, kernel_name="python3", resources={"metadata": {"path": tmp_path}}).execute()
    lesson, solved = fresh.cells[: len(saved.cells)], fresh.cells[len(saved.cells) :]
    assert (printed(lesson), pictures(lesson)) == (printed(saved.cells), pictures(saved.cells))
    assert [printed([cell]) for cell in solved] == [text for _, _, text in answers(path)]
