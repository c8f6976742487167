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
    cells = [cell for path in NOTEBOOKS for cell in nbformat.read(path, 4).cells]
    for cell in cells:  # one kernel starts sooner than three, so it forgets its names instead
        if cell.source.startswith("from importlib"):
            cell.source = f"%reset_selective -f ^[A-Za-z]\n{cell.source}"
    notebook = nbformat.v4.new_notebook()
    notebook.cells = [nbformat.v4.new_code_cell(c.source) for c in cells if c.cell_type == "code"]
    NotebookClient(notebook, timeout=300, kernel_name="python3").execute(cwd=tmp_path)
    grids = [
        out.get("data", {}).get("text/html") for cell in notebook.cells for out in cell.outputs
    ]
    assert [grid.count('alt="Completion') for grid in grids if grid] == [5, 7, 3]
    assert load(tmp_path / "demo-output/stars.png").shape == (427, 640, 3)
