"""The models as tests have them. No test reaches the hub: only this module's fetching does."""

import os
import subprocess
import sys
from pathlib import Path
from uuid import uuid4

import pytest

from scenefill.models.folder import VARIABLE, cache_folder, file_of, is_here, models_folder
from scenefill.models.table import DINOV2

_OWN = "SCENEFILL_TESTS_MODELS"  # where the developer's own models are
_CUT_OFF = {"HF_HUB_OFFLINE": "1", "HF_HUB_CACHE": os.devnull}


def own_folder():
    return Path(os.environ[_OWN])


def keep_to_the_small_model():
    """Give this process and its children a folder with DINOv2 alone, and no hub."""
    if _OWN in os.environ:  # a worker of pytest-xdist
        return
    os.environ[_OWN] = str(models_folder())
    (folder := cache_folder() / "tests").mkdir(parents=True, exist_ok=True)
    if _fetched(DINOV2):  # another run of the tests may be using the link, so it is never absent
        (link := folder / f"{uuid4()}.new").symlink_to(file_of(DINOV2).resolve())
        link.replace(file_of(DINOV2, folder))
    else:
        file_of(DINOV2, folder).unlink(missing_ok=True)
    os.environ.update({VARIABLE: str(folder), **_CUT_OFF})


def need(*models):
    """Skip the test unless these are in the developer's folder. In CI they must be."""
    for model in models:
        if not _fetched(model):
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{model} cannot be fetched")


def _fetched(model):
    if not is_here(model, own_folder()):
        script = "from scenefill.models import fetching, table\n"
        script += f"fetching.fetch(table.MODELS[{model.name!r}], patience=60)"
        cut_off = _CUT_OFF if os.environ.get("HF_HUB_CACHE") == os.devnull else {}
        online = {name: value for name, value in os.environ.items() if name not in cut_off}
        subprocess.run([sys.executable, "-c", script], env=online | {VARIABLE: str(own_folder())})
    return is_here(model, own_folder())
