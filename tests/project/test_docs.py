"""Every command and every piece of Python in the manual runs, unless it says what it needs."""

import csv
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from scenefill.cli.main import scenefill as group
from scenefill.review.picks import Batch
from tests.commands import furnish, run_here
from tests.pictures import landscape, load, save
from tests.services import command_serving

ROOT = Path(__file__).parents[2]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"), *ROOT.glob("[ij]*/README.md")])
TUTORIAL = ROOT / "docs/tutorial.md"
ELSEWHERE = ("# needs a cluster", "# needs the network")


def blocks_of(page):
    blocks = re.findall(r"^```(sh|python)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)
    return [(kind, code) for kind, code in blocks if not code.startswith(ELSEWHERE)]


def shell(*line, **options):
    done = subprocess.run(line, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def run_line(line, folder, visit=None):
    words = shlex.split(line, comments=True)
    if words[:2] == ["scenefill", "review"] and "--export" in words:
        batch = Batch(Path(words[2]))  # as if picked on the page
        batch.decide(query := batch.query(0), query.record["results"][0])
    if words[0] == "scenefill":
        own_port = " --port 0" * (words[1] in ("serve", "review"))
        run_here(shlex.join(words).replace("'~", f"'{folder}") + own_port, visit or id)
    elif words[0] == "python":
        shell(sys.executable, ROOT / words[1], *words[2:])
    else:
        assert shlex.join(words) in ("pip install .", "make demo", "make test")  # see below


@pytest.fixture
def folder(tmp_path, photos, db, monkeypatch):
    furnish(tmp_path, photos)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("platformdirs.user_data_path", lambda *_, **__: tmp_path / "data")
    shutil.copytree(db, tmp_path / "db")
    return tmp_path


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if blocks_of(page) and page != TUTORIAL],
    ids=lambda page: page.relative_to(ROOT).as_posix(),
)
def test_a_page_runs(page, folder):
    def run_curl(client):
        for _, code in requests:
            own = code.replace("localhost:8000", client.base_url.netloc.decode())
            shell("bash", "-ec", own, env=os.environ | {"no_proxy": "*"})

    if any("remove" in code for _, code in blocks_of(page)):
        shutil.rmtree("db")  # so that the photos are known by their paths here
        run_here("scenefill ingest Pictures --db db")
    requests = [block for block in blocks_of(page) if "curl " in block[1]]
    if requests and not shutil.which("curl"):
        pytest.skip("there is no curl on the PATH")
    for kind, code in blocks_of(page):
        if kind == "python":
            exec(code, {})
        elif (kind, code) not in requests:
            for line in code.splitlines():
                run_line(line, folder, run_curl)
    assert not requests or (folder / "result.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_the_tutorial_runs_and_gives_what_it_shows(tmp_path, monkeypatch, large_models):
    monkeypatch.chdir(shutil.copytree(ROOT / "docs/examples", tmp_path / "examples"))
    for _, code in blocks_of(TUTORIAL):
        for line in code.splitlines():
            run_line(line, tmp_path)
    for name in re.findall(r"`(\w+/[\w/.-]+)`", TUTORIAL.read_text()):
        assert Path(name).exists() or (ROOT / name).exists(), name
    woman, mask = (430, 355), load("results/lawn/mask.png") > 0
    assert mask[woman].all() and 0.005 < mask.mean() < 0.03
    assert load("results/lawn/01.png")[woman][1] > 60 > load("alone/lawn.jpg")[woman][1]
    crowd = json.loads(Path("results/crowd/results.json").read_text())
    assert crowd["results"][0]["method"] == "same-place"
    garage = json.loads(Path("batch/garage/results.json").read_text())
    assert "not used" not in garage["reason"], "nobody expects the photo itself to be used"
    credits = csv.DictReader(Path("cleaned/credits.csv").read_text("utf-8-sig").splitlines())
    donors = {row["file"]: Path(row["source"]).name for row in credits}
    assert donors.keys() == {"garage.jpg", "lake.jpg", "launch.jpg"}
    assert donors["garage.jpg"] == "garage-again.jpg"
    scenes = json.loads(Path("scenes/lake/results.json").read_text())["results"]
    assert "bay.jpg" in [Path(scene["source"]).name for scene in scenes]


@pytest.mark.slow
def test_scripts_remake_every_picture(tmp_path, large_models):
    shell(sys.executable, "-m", "docs.scripts.pictures", tmp_path, cwd=ROOT)
    made = {path.name for path in tmp_path.iterdir()}
    assert made == {path.name for path in ROOT.glob("docs/pictures/*")}
    if not shutil.which("chromium"):
        pytest.skip("the screenshot is not remade, since there is no chromium on the PATH")
    shell(sys.executable, "-m", "docs.scripts.screenshot", tmp_path / "editor.jpg", cwd=ROOT)
    assert load(tmp_path / "editor.jpg").shape == load(ROOT / "docs/editor.jpg").shape


def test_every_paper_that_the_manual_cites_is_listed():
    papers = re.findall(r"^\| (\w+).*? \((\d{4})\)", (ROOT / "docs/papers.md").read_text(), re.M)
    citation = r"(\w+)(?: et al\.|(?:, \w+)* and [A-Z]\w+) \(?((?:19|20)\d\d)\b"
    for page in set(PAGES) - {ROOT / "docs/papers.md"}:
        cited = re.findall(citation, " ".join(page.read_text().split()))
        assert {each for each in cited if not each[0].isupper()} <= set(papers), page


def examples_of(command):
    return re.findall(r"^ +(scenefill .*)", command.help.partition("Example")[2], re.MULTILINE)


def test_every_help_has_an_example():
    assert all(map(examples_of, [group, *group.commands.values()]))


@pytest.mark.slow
def test_the_examples_run(folder, large_models):
    save(folder / "Pictures/private/me.jpg", landscape(50))
    for command in [group, *group.commands.values()]:
        for line in examples_of(command):
            if "://" not in line and line != "scenefill demo":
                run_line(line, folder)


def test_links_lead_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            path = page.parent / target if target else page
            assert path.exists(), (page, target)
            if anchor:
                headings = re.findall("^#+ (.*)", path.read_text(), re.MULTILINE)
                slugs = [
                    re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings
                ]
                assert anchor in slugs, (page, anchor)


def test_make_demo_and_make_test(tmp_path):
    installed = Path(sys.prefix, "installed")
    make = ["make", "-f", ROOT / "Makefile", f"VENV={sys.prefix}", "--old-file", installed]
    assert f"Open {tmp_path}/demo-output/index.html" in shell(*make, "demo", cwd=tmp_path)
    assert len(list(tmp_path.glob("demo-output/scene/0?.png"))) == 5
    record = json.loads((tmp_path / "demo-output/second-shot/results.json").read_text())
    assert record["results"][0]["source"].endswith("motorcycle_right.png")
    assert record["results"][0]["method"] == "same-place"
    assert "-m pytest" in shell(*make, "--dry-run", "test", cwd=tmp_path)  # which is this very run


def test_an_install_outside_the_checkout_serves_the_page(tmp_path):
    offline = ["--no-deps", "--no-index", "--no-build-isolation", "--no-compile"]
    shell(sys.executable, "-m", "pip", "install", ".", *offline, "--target", tmp_path, cwd=ROOT)
    line = ["serve", "--port", 0, "--workers", 0, "--data", "data"]
    (tmp_path / "scenefill/page/static/installed.js").touch()
    with command_serving(*line, cwd=tmp_path) as (_, client):
        assert "editor.js" in client.get("/").text
        for name in ["installed.js", *(file.name for file in ROOT.glob("scenefill/page/static/*"))]:
            assert client.get(f"/static/{name}").status_code == 200
