"""Picking among a finished batch's results, and exporting the picks."""

import csv
import json

import pytest

import scenefill
from scenefill.review.exporting import export_picks
from scenefill.review.picks import Batch
from scenefill.service.apps import batch_app
from tests.pictures import box_hole, load
from tests.services import answering


def pick(out, number, rank):
    batch = Batch(out)
    query = batch.query(number)
    batch.decide(query, query.record["results"][rank - 1])
    return query


def test_the_export_has_the_picks_and_their_credits_as_text(batch, run, tmp_path):
    path = batch / "=1+1/results.json"
    record = json.loads(path.read_text())
    rank, result = next((n, r) for n, r in enumerate(record["results"], 1) if r["source"])
    result["donor"] |= {"author": ' =HYPERLINK("x","y")', "licence": "@CC, BY\nline", "page": "é"}
    path.write_text(json.dumps(record))
    pick(batch, 0, rank)
    pick(batch, 2, 1)
    assert "2 pictures" in run("review", batch, "--export", "picks").stdout
    picks = tmp_path / "picks"
    assert sorted(file.name for file in picks.iterdir()) == ["=1+1.png", "c.png", "credits.csv"]
    assert (picks / "=1+1.png").read_bytes() == (batch / "=1+1" / result["file"]).read_bytes()
    with (picks / "credits.csv").open(encoding="utf-8-sig", newline="") as file:
        first, second = csv.DictReader(file)
    assert (first["file"], first["source"], first["page"]) == ("'=1+1.png", result["source"], "é")
    assert (first["author"], first["licence"]) == ('\' =HYPERLINK("x","y")', "'@CC, BY\nline")
    assert second["file"] == "c.png"
    assert "is not empty" in run("review", batch, "--export", "picks", status=1).stderr


def test_an_export_replaces_nothing_and_one_query_is_a_batch_too(batch):
    with pytest.raises(scenefill.ScenefillError, match="nothing is picked"):
        export_picks(Batch(batch / "c"))
    pick(batch / "c", 0, 2)
    folders = [export_picks(Batch(batch / "c"))[0] for _ in range(2)]
    assert [folder.name for folder in folders] == ["picks", "picks-2"]
    assert (load(folders[1] / "c.png") == load(batch / "c/02.png")).all()


def test_a_pick_never_passes_to_another_picture(batch):
    query = pick(batch, 2, 1)
    scenefill.complete(query.original(), box_hole((150, 200), top=0.6), out=batch)
    reopened = Batch(batch)
    assert (reopened.verdict("c"), reopened.picked(reopened.query(2))) == ("picked", None)
    with pytest.raises(scenefill.ScenefillError, match="c: the picked result is no longer there"):
        export_picks(reopened)


def test_two_reviews_keep_each_others_picks(batch):
    early = Batch(batch)
    pick(batch, 0, 1)
    early.decide(early.query(1), None, is_rejected=True)
    assert [Batch(batch).verdict(name) for name in early.names] == ["picked", "rejected", None]


def test_damaged_picks_and_an_empty_folder_are_named(batch, tmp_path):
    (batch / "picks.json").write_text("[")
    for folder, words in ((batch, "picks cannot be read"), (tmp_path / "no", "holds no results")):
        with pytest.raises(scenefill.ScenefillError, match=words):
            Batch(folder)
    assert (batch / "picks.json").read_text() == "["


def test_only_a_querys_own_files_are_served(batch, tmp_path):
    (tmp_path / "secret.png").write_text("secret")
    (batch / "c/01.png").unlink()
    (batch / "c/01.png").symlink_to(tmp_path / "secret.png")
    with answering(batch_app(Batch(batch), None)) as client:
        statuses = [
            client.get(f"/page/batch/queries/{query}/results/{result}/layer").status_code
            for query, result in ((2, 2), (2, 1), (2, 0), (2, 9), (3, 1))
        ]
        assert statuses == [200, 404, 404, 404, 404]
        assert client.get("/page/batch", headers={"Host": "other.example"}).status_code == 403
