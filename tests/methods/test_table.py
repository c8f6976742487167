"""A method that is added to the table works everywhere, with no other change."""

import json
from pathlib import Path

from tests.pictures import load
from tests.servers import started
from tests.services import HOLE, command_serving

ROOT = Path(__file__).parents[2]


def is_flat(image):
    return (image[HOLE] == image[HOLE][0]).all()


def test_it_runs_by_name_and_in_auto(query, tmp_path):
    def methods(*options):
        line = ["-m", "tests.toy", "complete", query[0], "--mask", query[1], "--out", tmp_path]
        with started(*line, *options, cwd=ROOT) as process:
            assert process.wait() == 0
        results = json.loads((tmp_path / "query/results.json").read_text())["results"]
        return {each["method"]: load(tmp_path / "query" / each["file"]) for each in results}

    named, auto = methods("--method", "mean"), methods()
    assert list(named) == ["mean"] and is_flat(named["mean"])
    assert is_flat(auto["mean"]) and not is_flat(auto["patchmatch"])


def test_the_service_and_its_page_offer_it(tmp_path):
    line = ["serve", "--port", 0, "--workers", 0, "--data", tmp_path]
    with command_serving(*line, module="tests.toy", cwd=ROOT) as (_, client):
        page, job = client.get("/").text, client.outcome(client.submit(method="mean"))
        assert '<option value="mean">One colour<' in page and "From the mean colour" in page
        assert is_flat(client.pixels(f"/api/jobs/{job['id']}/results/1"))
