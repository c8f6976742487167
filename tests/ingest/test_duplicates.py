import io
from itertools import combinations

import numpy as np
import pytest
from PIL import Image

import scenefill
from scenefill.index.storage.store import Store
from scenefill.ingest.fingerprints import Fingerprints
from scenefill.ingest.ledger import KeySet, key_of, keys_of
from scenefill.ingest.perceptual_hash import likely_pairs, rows_near_new
from tests.pictures import landscape, load, save
from tests.stored import everything_in, sources, stored

PHOTO = landscape(1, (600, 800))


def resized(width, method=Image.Resampling.BICUBIC):
    return np.array(Image.fromarray(PHOTO).resize((width, width * 3 // 4), method))


@pytest.mark.parametrize("runs", [["a", "b"], ["b", "a"], ["."]])
def test_of_resized_and_recompressed_copies_the_largest_is_kept(tmp_path, runs):
    small = save(tmp_path / "in/a/small.jpg", resized(200), quality=80)
    save(tmp_path / "in/a/half.webp", resized(400, Image.Resampling.BILINEAR))
    save(tmp_path / "in/b/rough.jpg", PHOTO, quality=40)
    save(tmp_path / "in/b/whole.jpg", PHOTO, quality=95)
    reports = [scenefill.ingest_photos(tmp_path / "in" / run, tmp_path / "db") for run in runs]
    assert sources(tmp_path / "db", tmp_path / "in") == ["b/whole.jpg"]
    assert sum(report.duplicates for report in reports) == 3 and reports[0].added == 1
    assert small.read_bytes() not in everything_in(tmp_path / "db")
    assert scenefill.ingest_photos(tmp_path / "in", tmp_path / "db").unchanged == 4
    assert scenefill.Database(tmp_path / "db").info()["duplicates"] == 3


def test_the_kept_photo_takes_a_copys_credit(tmp_path):
    scenefill.ingest_photos(save(tmp_path / "large.png", resized(400)), tmp_path / "db")
    save(tmp_path / "small.png", resized(200))
    (tmp_path / "list.csv").write_text("path,author\nsmall.png,Ann")
    scenefill.ingest_photos(tmp_path / "list.csv", tmp_path / "db")
    assert stored(tmp_path / "db")[["width", "author"]].values.tolist() == [[400, "Ann"]]


def test_other_shots_of_one_place_are_all_kept(tmp_path):
    walker = PHOTO.copy()
    walker[400:440, 300:315] = 10
    shots = [PHOTO, walker, PHOTO[:-12, 16:], PHOTO[:, ::-1], (PHOTO * 0.95).astype(np.uint8)]
    for number, shot in enumerate(shots):
        save(tmp_path / f"in/{number}.jpg", shot, quality=90)
    assert scenefill.ingest_photos(tmp_path / "in", tmp_path / "db").added == len(shots)


def test_a_crowd_of_copies_leaves_one(tmp_path):
    for width in np.random.default_rng(0).permutation(np.arange(200, 400, 4)):
        save(tmp_path / f"in/{width}.jpg", resized(width), quality=90)
    scenefill.ingest_photos(tmp_path / "in", tmp_path / "db")
    assert sources(tmp_path / "db", tmp_path / "in") == ["396.jpg"]


def test_copies_of_real_photos_are_found(shared, tmp_path):
    paths = sorted((shared / "cases/paper/images").iterdir())[::2]
    for path in paths:
        Image.open(path).convert("RGB").reduce(3).save(file := io.BytesIO(), "JPEG", quality=60)
        save(tmp_path / f"in/{path.stem}.png", load(file))
    report = scenefill.ingest_photos([tmp_path / "in", *paths], tmp_path / "db")
    assert sources(tmp_path / "db") == list(map(str, paths)) and report.duplicates == len(paths)


def test_likely_pairs_hold_all_that_differ_in_four_bits():
    rng = np.random.default_rng(0)
    bits = np.repeat(rng.random((60, 64)) < 0.5, 3, axis=0)
    for row in bits:
        row[rng.choice(64, 2)] ^= True
    prints = np.hstack([np.packbits(bits, axis=1), np.zeros((180, 16), np.uint8)])
    is_new = np.arange(180) >= 31
    plain = [
        [a, b] for a, b in combinations(range(180), 2) if is_new[b] and sum(bits[a] != bits[b]) <= 4
    ]
    assert likely_pairs(prints, is_new).tolist() == plain


def test_the_rows_near_new_ones_have_all_the_likely_pairs():
    rng = np.random.default_rng(0)
    bits = (rng.random((200, 64)) < 0.5)[rng.integers(200, size=4000)]
    bits ^= rng.random(bits.shape) < 0.03
    prints = np.hstack([np.packbits(bits, axis=1), rng.integers(6, size=(4000, 16), dtype="u1")])
    is_new = rng.random(4000) < 0.01
    rows, plain = rows_near_new(prints, is_new), likely_pairs(prints, is_new)
    assert len(rows) < 1000 and len(plain) > 20
    assert rows[likely_pairs(prints[rows], is_new[rows])].tolist() == plain.tolist()


def test_more_pixels_win_then_more_bytes_then_the_first():
    areas, sizes = np.random.default_rng(0).integers(3, size=(2, 20))
    pairs = list(combinations(range(20), 2))
    plain = [sorted(pair, key=lambda row: (areas[row], sizes[row], -row)) for pair in pairs]
    assert Fingerprints(None, areas, sizes).lesser_first(np.array(pairs)).tolist() == plain


def test_an_ingest_reads_each_descriptor_file_once(copy, tmp_path, monkeypatch):
    paths, read = [], Store.read_checked
    monkeypatch.setattr(Store, "read_checked", lambda s, f: paths.append(f.path) or read(s, f))
    assert scenefill.ingest_photos(save(tmp_path / "new.png", landscape(100)), copy).added == 1
    assert sorted(paths) == sorted(f"descriptors/{p.name}" for p in copy.glob("descriptors/*"))


def test_the_keys_of_columns_are_those_of_their_rows():
    rows = [("a", 2**63 - 1), ("b", 2**63 - 1), ("a", 0), ("é", 0)]
    keys = keys_of(*zip(*rows, strict=True)).tolist()
    assert keys == [key_of(*row) for row in rows] and len(set(keys)) == len(rows)


def test_a_key_set_equals_a_set():
    numbers = np.random.default_rng(0).integers(-(2**63), 2**63 - 1, 60_000)
    keys = KeySet([numbers[:100], numbers[100:200]])
    for number in numbers[200:40_000].tolist():
        keys.add(number)
    assert [number in keys for number in numbers[::7].tolist()] == [
        n < 40_000 for n in range(0, 60_000, 7)
    ]
