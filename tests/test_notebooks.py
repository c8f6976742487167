"""The notebooks run in their order, on the public API alone."""

import re
from pathlib import Path

import nbformat
from nbclient import NotebookClient

import scenefill
from tests.pictures import load

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))


def test_they_hold_no_output_and_use_only_public_names():
    cells = [cell for path in NOTEBOOKS for cell in nbformat.read(path, 4).cells]
    code = "\n".join(cell.source for cell in cells if cell.cell_type == "code")
    assert not any(cell.get("outputs") for cell in cells)
    assert set(re.findall(r"scenefill\.(\w+)", code)) <= set(scenefill.__all__)
    assert not re.search(r"from scenefill|\._", code)


def test_they_run_and_show_grids(tmp_path):
    pictures = []
    for path in NOTEBOOKS:
        notebook = NotebookClient(nbformat.read(path, 4), timeout=300).execute(cwd=tmp_path)
        outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
        grids = [output.get("data", {}).get("text/html", "") for output in outputs]
        pictures.append([grid.count('alt="Completion') for grid in grids if grid])
    assert pictures == [[], [5], [7, 3]]
    assert load(tmp_path / "demo-output/stars.png").shape == (427, 640, 3)
