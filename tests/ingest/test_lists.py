import gzip
import io
import json

import pandas as pd
import pytest

import scenefill
from scenefill import ScenefillError
from scenefill.ingest.sources.lists import text_rows
from tests.pictures import jpeg
from tests.stored import sources, stored

PLAIN = 'path,author,licence\né.jpg,"Zoë, K",CC0\nb c.jpg,,\n'


def read(content, name="list.csv"):
    rows = text_rows(io.BytesIO(content if isinstance(content, bytes) else content.encode()), name)
    return [
        (row.location, row.facts.author, row.facts.licence) for row in rows if not row.is_comment
    ]


@pytest.mark.parametrize(
    "content",
    [
        *(
            PLAIN.encode(code)
            for code in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
        ),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace(", K", ",\nK"),
        PLAIN.replace("\n", "\n\n,,\n"),
        PLAIN + "path,author,licence\n",
        "Our photos, 2026\n\n" + PLAIN,
        "Photos;;\n" + " PATH ; Author ;License;\né.jpg;Zoë, K;CC0;\nb c.jpg",
        "sep=;\nLicense;Photographer;Image URL\nCC0;Zoë, K;é.jpg\n;; b c.jpg \n",
        'source,path,url,author,licence\nFlickr,,é.jpg,"Zoë, K",CC0\nFlickr,b c.jpg',
        "file_name\tcreator\tlicence\né.jpg\tZoë, K\tCC0\nb c.jpg\t\t\n",
    ],
)
def test_a_table_is_read_however_it_was_saved(content):
    assert read(content) == [("é.jpg", "Zoë, K", "CC0"), ("b c.jpg", None, None)]


@pytest.mark.parametrize("name", ["list.txt", "list.txt.gz", "list.csv"])
@pytest.mark.parametrize("start", ["", "url\n", "# ours\n\n"])
def test_a_plain_list_has_one_location_a_line(name, start):
    content = f'{start} http://h/a,b.jpg?c;d \n\n"c d.jpg"\n'.encode()
    rows = read(gzip.compress(content) if name.endswith(".gz") else content, name)
    assert [row[0] for row in rows] == ["http://h/a,b.jpg?c;d", "c d.jpg"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("what,who\na.jpg,Ann\n", "no column of photos"),
        ("path,author\n", "lists no photos"),
        ('path,caption,author\n"a.jpg,Sea\nb.jpg,Sky,Bo', "quote"),
        ('path,author\na.jpg,"Ann\nb.jpg,Bo\n', "quote"),
        ("binary\0data\1", "is not text"),
    ],
)
def test_a_list_that_makes_no_sense_is_refused_before_any_work(tmp_path, content, message):
    (tmp_path / "list.csv").write_text(content)
    with pytest.raises(ScenefillError, match=f"list.csv.*{message}"):
        scenefill.ingest_photos(tmp_path / "list.csv", tmp_path / "db")
    assert not (tmp_path / "db").exists()


def test_a_bad_row_is_refused_alone(photos, tmp_path):
    rows = f'{photos}/00.jpg,Lee, Ann,Sea\n{photos}/01.jpg,Bo,"Two\nlines"\n,Cy'
    (tmp_path / "list.csv").write_text(f"path,author,caption\n{rows}")
    report = scenefill.ingest_photos(tmp_path / "list.csv", tmp_path / "db")
    assert report.added == 1 and "too many columns" in report.refused[0].detail
    assert "names no photo" in report.refused[1].detail


def test_pictures_in_a_table_of_hugging_face(tmp_path):
    pd.DataFrame({"image": [{"bytes": jpeg(1), "path": "a.jpg"}]}).to_parquet(
        tmp_path / "a.parquet"
    )
    assert scenefill.ingest_photos(tmp_path / "a.parquet", tmp_path / "db").added == 1


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_credit_travels_from_a_list_to_the_results_and_the_page(tmp_path, web, query, suffix):
    web.routes["/1"] = jpeg(1)
    (tmp_path / "lists/in").mkdir(parents=True)
    (tmp_path / "lists/in/2.jpg").write_bytes(jpeg(2))
    table = pd.DataFrame(
        [
            (f"{web.url}/1", "<Ann>", "CC BY 4.0", "https://example.org/1?a&b"),
            ("in\\2.jpg", None, None, "javascript:alert(1)"),
            ("missing.jpg", None, None, None),
        ],
        columns=["OriginalURL", "Author", "License", "OriginalLandingURL"],
    )
    getattr(table, f"to_{suffix}")(path := tmp_path / f"lists/list.{suffix}")
    report = scenefill.ingest_photos(path, db := tmp_path / "db")
    assert [refusal.source for refusal in report.refused] == [f"{tmp_path}/lists/missing.jpg"]

    scenefill.complete(*query, db=db, out=tmp_path, preset="paper")

    results = json.loads((tmp_path / "query/results.json").read_text())["results"]
    [donor] = [result["donor"] for result in results if result["source"] == f"{web.url}/1"]
    assert [donor[key] for key in ("author", "licence", "page")] == table.iloc[0, 1:].tolist()
    page = (tmp_path / "query/index.html").read_text()
    assert "&lt;Ann&gt; · CC BY 4.0" in page and 'href="https://example.org/1?a&amp;b"' in page
    assert 'href="javascript' not in page
    assert scenefill.Database(db).remove("https://example.org/1?a&b") == [f"{web.url}/1"]


def test_a_list_that_lies_in_a_folder_is_not_followed(tmp_path, web):
    (tmp_path / "in").mkdir()
    (tmp_path / "in/list.txt").write_text(f"{web.url}/1")
    pd.DataFrame({"url": [f"{web.url}/1"]}).to_parquet(tmp_path / "in/list.parquet")
    report = scenefill.ingest_photos(tmp_path / "in", tmp_path / "db")
    assert (report.refused, web.requests) == ([], [])


def test_a_list_on_the_web_names_files_beside_it_and_none_of_ours(tmp_path, web, photos):
    web.routes |= {"/a/list.txt": f"1.jpg\nfile://{photos}/00.jpg".encode(), "/a/1.jpg": jpeg(1)}
    with_password = web.url.replace("://", "://ann:secret@")
    report = scenefill.ingest_photos(f"{with_password}/a/list.txt", tmp_path)
    assert sources(tmp_path) == [f"{web.url}/a/1.jpg"] and len(report.refused) == 1
    assert stored(tmp_path).author.isna().all()
