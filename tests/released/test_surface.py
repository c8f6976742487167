"""A program that was written against a release keeps working.

Each public function, keyword, command, flag and route is called here by its name. Add what is new;
never change what is here.
"""

import inspect
import shlex
import shutil
from functools import wraps
from pathlib import Path

import numpy as np
import pytest

import scenefill
from tests.commands import COMMANDS, furnish, run_here
from tests.pictures import box_hole, crowded_place, png, save
from tests.services import HOLE, PHOTO, serving

LINES = """
demo --photos few --out demo
ingest Pictures --db db --min-size 64 --max-megapixels 9 --max-megabytes 9 --timeout 9 --workers 0
info --db db --json
ingest Pictures --db db --user-agent me
verify --db db --repair
verify --db db --repair --forget-missing
remove Pictures/00.jpg --db db
remove Pictures/00.jpg --db db --undo
compact --db db
upgrade --db db --workers 0
search photo.jpg --db db --by place
search photo.jpg --mask mask.png --invert-mask --grow 1 --max-megapixels 9 --db db -k 3 --json
search photo.jpg --box 5,5,20,20 --db db --workers 0
complete photo.jpg --mask mask.png --db db --out a --preset paper --keep-known --top 1 --workers 0
complete photo.jpg --box 0,0,190,150 --invert-mask --grow 1 --extend 0,0,4,0 --out b --seed 1
complete photo.jpg --mask mask.png --sample sample.png --guide guide.png --out c --max-megapixels 9
complete photo.jpg --mask mask.png --draft photo.jpg --out drafted
complete photo.jpg --mask mask.png --method planes --out planar
complete photo.jpg --mask mask.png --method transform --transforms mirror --out d --strip-metadata
complete photo.jpg --mask mask.png --donor Pictures/01.jpg --format jpg --quality 80 --out e
complete crowded.png --passers-by --donor shot.png --top 1 --out crowd
complete photo.jpg --mask mask.png --stretch-mask --top 1 --export done
retarget photo.jpg --size 180x150 --protect mask.png --protect-scale 0.9 --line 0,9,99,9 --out f.png
retarget photo.jpg --size 180x150 --seed 1 --max-megapixels 9 --quality 80 --strip-metadata --out g.jpg
reshuffle photo.jpg --mask mask.png --move 9,0 --start swap --scale 0.9 --resample --seed 1 --out h.png
reshuffle photo.jpg --mask mask.png --move 9,0 --max-megapixels 9 --quality 80 --strip-metadata --out i.jpg
serve --db db --host 127.0.0.1 --port 0 --token t --data data --workers 0 --max-queue 2
serve --port 0 --data data --max-megabytes 9 --max-megapixels 9 --max-gigabytes 1
serve --db new --port 0 --data data --allow-collection-changes
review a --host 127.0.0.1 --port 0 --token t
review a --export picks
models
ingest few --db plain --no-models
search photo.jpg --db db --by place --no-models
complete photo.jpg --mask mask.png --db db --top 1 --no-models --out j
serve --port 0 --data data --no-models
demo --photos few --out demo --no-models
complete photo.jpg --mask mask.png --leftovers --top 1 --out l
complete photo.jpg --mask mask.png --no-leftovers --top 1 --out m
reshuffle photo.jpg --mask mask.png --move 9,0 --no-models --out n.png
"""  # noqa: E501
NO_HUB = [  # tests/selection and tests/models give them what they need
    "complete photo.jpg --click 9,9 --remove people --keep 5,5 --out k",
    "models download --to models",
]
NO_SCHEDULER = [
    "ingest holiday.zip",
    "search photo.jpg",
    "upgrade",
    "complete photo.jpg --box 1,1,9,9 --out z",
    "serve --port 0 --data data",
]


@pytest.fixture
def folder(tmp_path, photos, dinov2, monkeypatch):
    furnish(tmp_path, photos)
    monkeypatch.chdir(tmp_path)
    for name, picture in zip(("crowded.png", "shot.png"), crowded_place(), strict=False):
        save(tmp_path / name, picture)
    return tmp_path


def pick_the_first(client):
    client.put("/page/batch/queries/0/verdict", json={"picked": 1}).raise_for_status()


def test_every_command_and_flag(folder):
    (folder / "few").mkdir()
    for name in ("00.jpg", "01.jpg"):
        (folder / "few" / name).symlink_to(folder / "Pictures" / name)
    lines = LINES.strip().splitlines()
    for line in lines:
        if line.startswith("review a --export"):
            run_here("scenefill review a --port 0", pick_the_first)
        run_here(f"scenefill {line}")
    shutil.rmtree(folder / "db")
    shutil.copytree(Path(__file__).with_name("format-1") / "db", folder / "db")  # needs workers
    for line in NO_SCHEDULER:  # tests/jobs joins real ones
        lines.append(f"{line} --db db --scheduler nowhere://")
        with pytest.raises(scenefill.ScenefillError, match="scheduler cannot be reached"):
            run_here(f"scenefill {lines[-1]}")
    for line in NO_HUB:
        with pytest.raises(scenefill.ScenefillError, match="cannot be fetched"):
            run_here(f"scenefill {line}")
    used = {(words[0], word) for words in map(shlex.split, lines + NO_HUB) for word in words}
    used |= {("models download", word) for word in NO_HUB[-1].split()}
    commands = {name: each for name, each in COMMANDS.items() if name != "scenefill"}
    flags = {(n, p.opts[0]) for n, c in commands.items() for p in c.params if "-" in p.opts[0]}
    assert flags <= used
    assert all((folder / name).stat().st_size for name in ("f.png", "i.jpg", "picks/photo.png"))


def test_every_function_and_keyword(folder):
    unused = {}

    def noting(function):
        name = function.__qualname__
        unused[name] = set(inspect.signature(function).parameters) - {"self"}

        @wraps(function)
        def call(**keywords):
            unused[name] -= set(keywords)
            return function(**keywords)

        return call

    public = {name: getattr(scenefill, name) for name in scenefill.__all__}
    assert issubclass(public.pop("ScenefillError"), Exception)
    assert public.pop("__version__")
    api = {name: noting(function) for name, function in public.items()}
    here = {"scheduler": None, "workers": 0, "client": None}
    limits = {"min_size": 64, "max_megapixels": 9, "max_megabytes": 9, "timeout": 9}
    report = api["ingest_photos"](sources="Pictures", db="db", progress=max, **limits, **here)
    assert (report.added, report.photos, report.duplicates, report.unchanged) == (30, 30, 0, 0)
    assert (dict(report.reasons), list(report.refused)) == ({}, [])
    assert (report.rows, report.passed_over) == (0, {})
    assert api["ingest_photos"](sources="Pictures", db="db", user_agent="me").unchanged == 30
    assert api["ingest_photos"](sources="shot.png", db="plain", no_models=True).added == 1

    marking = {"image": PHOTO, "mask": HOLE, "box": None, "invert_mask": False, "grow": 1}
    with api["Database"](db="db", **here) as db:
        methods = {name: noting(getattr(db, name)) for name in dir(db) if name[0] != "_"}
        assert methods.keys() == {"info", "verify", "remove", "compact", "search", "close"} | {
            "upgrade"
        }
        assert len(methods["remove"](photos="Pictures/00.jpg", undo=False)) == 1
        methods["compact"]()
        assert (methods["info"]()["photos"], methods["verify"](repair=False)) == (len(db), [])
        assert methods["verify"](repair=True, forget_missing=True) == []
        [nearest] = methods["search"](k=1, max_megapixels=9, **marking)
        assert nearest.keys() >= {"source", "distance", "id"}
        assert methods["upgrade"](progress=max) == 0
        assert len(methods["search"](image=PHOTO, by="place", k=2)) == 2
        assert len(methods["search"](image=PHOTO, by="place", k=2, no_models=True)) == 2
        methods["close"]()

    written = {"seed": 1, "max_megapixels": 9, "quality": 80, "strip_metadata": True}
    steering = {"sample": ~HOLE, "guide": "guide.png", "transforms": ["mirror"], "donors": ()}
    choices = {"method": "transform", "top": 1, "preset": None, "keep_known": True, "format": "jpg"}
    [best] = api["complete"](
        db="db",
        out="out",
        stretch_mask=True,
        extend=(0, 0, 4, 0),
        **marking,
        **written,
        **steering,
        **choices,
        **here,
    )
    assert (best.method, best.source, best.image.shape) == ("transform", None, (150, 204, 3))
    assert best.score == pytest.approx(sum(best.terms.values()))
    assert best.convincing in (True, False)
    assert scenefill.complete(PHOTO, HOLE, db="db", method="layout", top=1)[0].method == "layout"
    assert api["complete"](image="crowded.png", donors=["shot.png"], passers_by=True, top=1)
    assert api["complete"](image=PHOTO, mask=HOLE, db="db", top=1, no_models=True)
    assert api["complete"](image=PHOTO, mask=HOLE, draft=PHOTO[::2, ::2])[0].method == "layout"
    assert api["complete"](image=PHOTO, mask=HOLE, top=1, leftovers=True)
    assert api["reshuffle"](image=PHOTO, mask=HOLE, move=(9, 0), no_models=True).any()
    with pytest.raises(scenefill.ScenefillError, match="cannot be fetched"):
        api["complete"](image=PHOTO, clicks=[(9, 9)], remove="people", keep=[(5, 5)])
    constraints = {"protect": HOLE, "protect_scale": 0.9, "lines": [(0, 9, 99, 9, "slope")]}
    narrow = api["retarget"](image=PHOTO, size=(180, 150), out="a.jpg", **constraints, **written)
    move = {"mask": HOLE, "move": (9, 0), "start": "clone", "scale": 0.9, "resample": True}
    moved = api["reshuffle"](image=PHOTO, out="b.jpg", **move, **written)
    assert (narrow.shape, moved.shape, moved.dtype) == ((150, 180, 3), PHOTO.shape, np.uint8)
    assert not any(unused.values()), unused


@pytest.fixture
def client(db, tmp_path):
    with serving(tmp_path / "data", shutil.copytree(db, tmp_path / "db")) as client:
        yield client


def test_every_route_and_field(client):
    document, ids = client.get("/openapi.json").json(), {"result": 1, "part": 0, "scene": 0}
    unused = {}
    for path, methods in document["paths"].items():
        for method, operation in methods.items():
            names = {
                each["name"] for each in operation.get("parameters", []) if each["in"] == "query"
            }
            for body in operation.get("requestBody", {}).get("content", {}).values():
                schema = document["components"]["schemas"][body["schema"]["$ref"].split("/")[-1]]
                names |= set(schema["properties"])
            unused[f"{method.upper()} {path}"] = names | {"the route"}

    def call(route, **parts):
        unused[route] -= {"the route", *(name for part in parts.values() for name in part or ())}
        method, path = route.split()
        return client.request(method, path.format(**ids), **parts).raise_for_status()

    def submit(route, files, **data):
        job = client.outcome(call(route, files=files, data=data))
        assert job["state"] == "done", job["error"]
        return job

    image, mask = {"image": png(PHOTO)}, png(HOLE)
    assert call("GET /health").json().keys() >= {"status", "queued", "running", "limits"}
    ids["picture"] = picture = call("POST /api/pictures", files=image).json()["id"]
    call("GET /api/pictures/{picture}")
    call("GET /api/pictures/{picture}/view", params={"size": 50})
    submit("POST /api/jobs/retarget", image | {"protect": mask}, size="180x150", protect_scale=0.9)
    submit(
        "POST /api/jobs/retarget",
        None,
        picture=picture,
        size="190x150",
        lines="0,9,99,9",
        seed=1,
        top=1,
    )
    submit("POST /api/jobs/reshuffle", image | {"mask": mask}, move="9,0", start="swap", seed=1)
    submit(
        "POST /api/jobs/reshuffle", {"mask": mask}, picture=picture, scale=0.9, resample=True, top=1
    )
    paintings = {
        "mask": mask,
        "sample": png(~HOLE),
        "guide": png(box_hole(HOLE.shape, 0.6, 0, 0.7, 1)),
    }
    submit(
        "POST /api/jobs", image | paintings, method="transform", transforms="none", grow=1, seed=1
    )
    submit("POST /api/jobs", {"donors": png(PHOTO[::-1])}, picture=picture, extend="4,0,0,0", top=1)
    submit("POST /api/jobs", image | {"mask": mask, "draft": png(PHOTO[::2, ::2])}, top=1)
    submit("POST /api/jobs", image | {"mask": mask}, leftovers=True, top=1)
    crowded, shot, *_ = crowded_place()
    files = {"image": png(crowded), "donors": png(shot)}
    ids["job"] = submit("POST /api/jobs", files, passers_by=True, top=1)["id"]
    call("GET /api/jobs/{job}/mask")
    pointing = {"clicks": ["9,9"], "remove": "people", "keep": ["5,5"]}
    job = client.outcome(call("POST /api/jobs", files=image, data=pointing))
    assert "cannot be fetched" in job["error"]
    paper = {"preset": "paper", "keep_known": True, "top": 2}
    job = submit(
        "POST /api/jobs", image, box="0,0,190,150", invert_mask=True, stretch_mask=True, **paper
    )
    assert job.keys() >= {"id", "kind", "state", "picture", "canvas", "stage", "progress", "picked"}
    assert job["results"][0].keys() >= {"id", "method", "box", "seam", "donors", "score", "terms"}
    assert job["results"][0].keys() >= {"convincing", "folded"}
    ids["job"] = job["id"]
    assert call("GET /api/jobs", params={"first": 0, "count": 1}).json() == [job]
    assert call("GET /api/jobs/{job}").json() == job
    call("GET /api/jobs/{job}/events")
    encoding = {"format": "jpg", "quality": 80, "strip_metadata": True}
    call("GET /api/jobs/{job}/results/{result}", params=encoding)
    call("GET /api/jobs/{job}/results/{result}/close-up")
    call("GET /api/jobs/{job}/results/{result}/layer")
    call("GET /api/jobs/{job}/results/{result}/donors/{part}")
    call("POST /api/jobs/{job}/results/{result}/picture")
    scene = call("GET /api/jobs/{job}/scenes").json()[-1]["id"]
    client.outcome(call("POST /api/jobs/{job}/refine", json={"scene": scene}))
    call("GET /api/jobs/{job}/scenes/{scene}")
    call("PUT /api/jobs/{job}/pick", json={"result": 1})
    ids["job"] = call("POST /api/jobs/{job}/refine", json={"like": 1, "without": []}).json()["id"]
    call("POST /api/jobs/{job}/cancel")
    call("DELETE /api/jobs/{job}")
    added = call("POST /api/collection", files={"photos": png(crowded)}).json()
    assert added == {"photos": 31, "added": 1, "duplicates": 0, "passed_over": 0, "refused": []}
    listed = call("GET /api/collection", params={"first": 0, "count": 1}).json()
    assert (listed["photos"], listed["can_change"]) == (31, True)
    ids["photo"] = listed["items"][0]["id"]
    assert call("GET /api/collection", params={"name": "07.jpg"}).json()["matching"] == 1
    assert picture in call("GET /api/pictures").json()
    call("DELETE /api/pictures/{picture}")
    call("GET /api/collection/{photo}/view")
    assert call("GET /api/collection/{photo}/jobs").json() == []
    assert call("DELETE /api/collection/{photo}", params={"jobs": True}).json()["photos"] == 30
    assert not any(unused.values()), unused
