"""The notebooks show their pictures as stored, and run in their order on the public API alone."""

import re

import nbformat
import pytest
from nbclient import NotebookClient

import scenefill
from docs.scripts.notebooks import NOTEBOOKS, place_to_run
from tests.pictures import load


def code_cells(*paths):
    cells = (cell for path in paths for cell in nbformat.read(path, 4).cells)
    return [cell for cell in cells if cell.cell_type == "code"]


def pictures_in(cells):
    shown = [output.get("data", {}) for cell in cells for output in cell.outputs]
    return sum(d.get("text/html", "").count('alt="Completion') + ("image/jpeg" in d) for d in shown)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_one_is_small_and_shows_pictures_but_no_path(path):
    assert all(cell.execution_count for cell in code_cells(path))
    assert pictures_in(code_cells(path)) and path.stat().st_size < 300_000
    assert not re.search(r"""[\s"'=]/(home|tmp|root|Users|var|private|work)/""", path.read_text())


def test_they_use_only_public_names():
    code = "\n".join(cell.source for cell in code_cells(*NOTEBOOKS))
    assert set(re.findall(r"scenefill\.(\w+)", code)) <= set(scenefill.__all__)
    assert not re.search(r"from scenefill|\._", code)


@pytest.mark.slow
def test_they_run_and_show_as_many_pictures_as_are_stored(tmp_path, large_models):
    notebook, place = nbformat.v4.new_notebook(), place_to_run(tmp_path)
    for path in NOTEBOOKS:  # one kernel starts sooner than three, so it forgets its names instead
        sources = ["%reset_selective -f ^[A-Za-z]", *(cell.source for cell in code_cells(path))]
        notebook.cells += map(nbformat.v4.new_code_cell, sources)
    NotebookClient(notebook, timeout=300, kernel_name="python3").execute(cwd=place)
    assert pictures_in(notebook.cells) == pictures_in(code_cells(*NOTEBOOKS))
    assert load(place / "demo-output/clouds.png").shape == (500, 500, 3)
