"""A wheel and a git URL each install outside the checkout, and the demo runs with no network."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow  # they ask the package index, and the kernels are compiled anew

ROOT = Path(__file__).parents[2]
UV = (sys.executable, "-m", "uv", "--quiet")
OFFLINE = ("unshare", "--net", "--map-root-user", "sh", "-c", 'ip link set lo up && exec "$@"', "-")


def shell(*line, **options):
    done = subprocess.run(line, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def repository_in(folder):
    """Commit the checkout as it is now, so that changes which are not committed are tested too."""
    names = shell("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=ROOT)
    for name in filter(lambda name: (ROOT / name).is_file(), names.split("\0")):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, folder / name)
    git = ("git", "-c", "user.name=Test", "-c", "user.email=test@example.org")
    for words in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "--message", "Test"]):
        shell(*git, *words, cwd=folder)
    return folder


def install(requirement, environment):
    """Return the package's files, and the names and versions of all that came with it."""
    shell(sys.executable, "-m", "venv", "--without-pip", environment)
    shell(*UV, "pip", "install", "--python", environment, requirement)
    [packages] = environment.glob("lib/*/site-packages")
    return files_in(packages / "scenefill"), {path.name for path in packages.glob("*.dist-info")}


def files_in(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def test_a_wheel_and_a_git_url_install_whole_and_run_the_demo_offline(tmp_path):
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    source = repository_in(tmp_path / "source")
    shell(*UV, "build", "--out-dir", tmp_path / "dist", source)  # the wheel from the source archive
    [wheel] = tmp_path.glob("dist/*.whl")
    files, packages = install(wheel, tmp_path / "from-wheel")
    assert files == files_in(source / "scenefill")  # with the models, templates and scripts
    # The second is then the same program, and need not spend a minute on compiling too.
    assert install(f"git+{source.as_uri()}", tmp_path / "from-git") == (files, packages)
    shutil.rmtree(source)

    if not shutil.which("unshare") or subprocess.run([*OFFLINE, "true"]).returncode:
        pytest.skip("both install, but cutting off the network needs unshare and iproute2")
    (home := tmp_path / "home").mkdir()
    bare = {"cwd": home, "env": {"PATH": os.environ["PATH"], "HOME": str(home)}}
    assert "demo" in shell(*OFFLINE, tmp_path / "from-git/bin/scenefill", "--help", **bare)
    assert "Open " in shell(*OFFLINE, tmp_path / "from-wheel/bin/scenefill", "demo", **bare)
    record = json.loads((home / "demo-output/second-shot/results.json").read_text())
    assert record["results"][0]["method"] == "same-place"
