"""Run the notebooks and store their outputs in them: `python -m docs.scripts.notebooks`.

They run in a copy of the checkout's folders, whose path is then cut out of every output.
"""

import shutil
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient

ROOT = Path(__file__).parents[2]
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))


def place_to_run(folder: Path) -> Path:
    shutil.copytree(ROOT / "docs/examples", folder / "docs/examples")
    (folder / "notebooks").mkdir()
    return folder / "notebooks"


def with_outputs(path: Path, place: Path) -> str:
    notebook = nbformat.read(path, 4)
    NotebookClient(notebook, timeout=600, record_timing=False).execute(cwd=place)
    notebook.metadata.language_info = {"name": "python"}
    for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
        cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
        for data in (output.data for output in cell.outputs if "data" in output):
            if "image/jpeg" in data:  # Pillow offers a PNG too, which is ten times as large
                del data["image/png"]
    return nbformat.writes(notebook).replace(f"{place.parent}/", "") + "\n"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        place = place_to_run(Path(temporary).resolve())
        for path in NOTEBOOKS:
            path.write_text(with_outputs(path, place), "utf-8")
