import json
from pathlib import Path

import pandas as pd
import pytest

import scenefill
from scenefill import ScenefillError
from scenefill.index.storage.store import Store
from scenefill.index.storage.writer import open_for_writing


def test_pandas_reads_the_descriptors(db, photos):
    table = pd.read_parquet(db / "descriptors").sort_values("source")
    assert table.source.tolist() == [str(path) for path in sorted(photos.iterdir())]
    assert table.id.is_unique and set(table.vector.map(len)) == {528}
    assert table[["width", "height"]].values[:2].tolist() == [[200, 150], [150, 200]]


def test_a_moved_database_is_whole(copy, query):
    assert scenefill.Database(copy).verify() == []
    assert len(scenefill.complete(*query, db=copy, method="scene", top=2)) == 2


@pytest.mark.parametrize("folder", ["descriptors", "copies"])
@pytest.mark.parametrize("harm", ["flip", "cut", "delete"])
def test_damage_is_named_by_verify_and_by_a_query(copy, query, folder, harm):
    [path] = (copy / folder).iterdir()
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content if harm == "flip" else content[:100])
    if harm == "delete":
        path.unlink()
    [problem] = scenefill.Database(copy).verify()
    assert path.name in problem
    with pytest.raises(ScenefillError, match=path.name):
        scenefill.complete(*query, db=copy)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 99}, "format version 99.*upgrade"),
        ({"descriptor": {}}, "damaged"),
        ({"shards": [{}]}, "damaged"),
    ],
)
def test_a_manifest_that_cannot_be_used_is_refused_and_left_alone(copy, photos, change, message):
    manifest = copy / "manifest.json"
    manifest.write_text(text := json.dumps(json.loads(manifest.read_text()) | change))
    with pytest.raises(ScenefillError, match=message):
        scenefill.Database(copy)
    with pytest.raises(ScenefillError, match=message):
        scenefill.ingest_photos(photos, copy)
    assert manifest.read_text() == text and any((copy / "copies").iterdir())


def test_shards_that_lost_their_manifest_are_not_swept_away(copy, photos):
    (copy / "manifest.json").unlink()
    with pytest.raises(ScenefillError, match=r"lost its manifest\.json"):
        scenefill.ingest_photos(photos, copy)
    assert any((copy / "copies").iterdir())


def test_a_second_writer_is_refused(copy, photos):
    with open_for_writing(Store.at(copy)), pytest.raises(ScenefillError, match="another ingest"):
        scenefill.ingest_photos(photos, copy)


def test_a_manifest_that_a_reader_has_open_is_replaced_a_moment_later(copy, photos, monkeypatch):
    replace, denials = Path.replace, [PermissionError(13, "Access is denied")] * 3

    def as_on_windows(path, target):
        if denials and target.name == "manifest.json":
            raise denials.pop()
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    scenefill.Database(copy).remove(photos / "00.jpg")
    assert len(scenefill.Database(copy)) == 29 and not denials


def test_a_database_at_a_url(photos, query, tmp_path):
    url = f"memory://{tmp_path.name}"
    scenefill.ingest_photos(photos, url)
    assert scenefill.Database(url).verify() == []
    assert scenefill.complete(*query, db=url, method="scene", top=1)[0].source.endswith(".jpg")
