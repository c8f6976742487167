"""Every dependency has a wheel on the systems that the README names, so none needs a compiler."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow  # they ask the package index

PROJECT = Path(__file__).parents[2] / "pyproject.toml"
PYTHONS = ["3.11", "3.12", "3.13", "3.14"]
SYSTEMS = [
    "x86_64-manylinux_2_28",
    "aarch64-manylinux_2_28",
    "aarch64-apple-darwin",
    "x86_64-pc-windows-msvc",
]


def resolve(requirements, system, python):
    line = [sys.executable, "-m", "uv", "pip", "compile", requirements, "--only-binary", ":all:"]
    line += ["--python-platform", system, "--python-version", python, "--no-annotate"]
    macos = {"MACOSX_DEPLOYMENT_TARGET": "15.0"} if python == "3.14" else {}
    return subprocess.run(line, capture_output=True, text=True, env=os.environ | macos)


def test_wheels_alone_resolve_and_pymaxflow_is_used_where_it_has_one(tmp_path):
    # Held to one release, so that a later one with more wheels does not fail this by itself.
    (alone := tmp_path / "requirements.in").write_text("PyMaxflow==1.3.2")

    def check(target):
        done = resolve(PROJECT, *target)
        assert done.returncode == 0, (target, done.stderr)
        assert ("pymaxflow==" in done.stdout) == (resolve(alone, *target).returncode == 0), target

    with ThreadPoolExecutor(4) as pool:  # they mostly wait
        list(pool.map(check, product(SYSTEMS, PYTHONS)))
