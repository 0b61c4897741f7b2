import gzip
import io
import zipfile
from datetime import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fieldkit_drivers.errors import DecodeError
from fieldkit_drivers.tables import limits, read_table, spreadsheet_text
from tests.drivers.file_samples import workbook

CLEAN = "plot,site,spad\n0101,Müller,41.5\n0102,North,38\n0103,East,\n"
SAVED = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16 tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "cp1252": CLEAN.encode("cp1252"),
    "decomposed": CLEAN.replace("ü", "u\u0308"),
    "gzip": gzip.compress(CLEAN.encode()),
    "old mac": CLEAN.replace("\n", "\r"),
    "decimal comma": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal comma": CLEAN.replace("41.5", '"41,5"'),
    "sep line": "sep=|\n" + CLEAN.replace(",", "|"),
    "title": "Trial 7; north\n\n" + CLEAN,
    "details": "Exported:,2024-01-31\nBy:,Ana\n\n" + CLEAN,
    "groups above": "Where,,\n" + CLEAN,
    "units below": CLEAN.replace("spad\n", "spad\n,,(units)\n"),
    "empty rows": CLEAN.replace("41.5\n", "41.5\n \n,,\n") + ",,\n\n",
    "spaces": CLEAN.replace(",", " , "),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "short row": CLEAN.replace("East,", "East"),
    "missing spelt": CLEAN.replace("East,", "East,#N/A"),
    "total": CLEAN + "Total,,79.5\n",
    "header repeated": CLEAN.replace("0102", "plot,site,spad\n0102"),
    "fenced": f"```csv\n{CLEAN}```\n",
    "later sheet, with a margin": workbook(
        [["Exported today"], ["by Ana"]],
        [[None, *line.split(",")] for line in CLEAN.splitlines()],
    ),
    "xlsx": workbook(
        [
            ["Trial 7"],
            [],
            ["Plot", "Site", "SPAD"],
            [101, "Müller", 41.5],
            ["0102", "North", 38.0],
            ["0103", "East"],
        ],
        formats=[("A4", "0000")],
    ),
}


def table(content, **options):
    return read_table(content.encode() if isinstance(content, str) else content, "t.csv", **options)


@pytest.mark.parametrize("way", SAVED)
def test_a_table_reads_the_same_however_it_was_saved(way):
    read = table(SAVED[way])
    assert [name.lower() for name in read.header] == ["plot", "site", "spad"]
    assert read.texts(0) == ["0101", "0102", "0103"]
    assert read.texts(1) == ["Müller", "North", "East"]
    assert read.numbers(2) == [41.5, 38, None]


def test_what_was_assumed_or_left_out_is_said():
    assert "cp1252" in table(SAVED["cp1252"]).notes[0]
    assert "line 5" in table(SAVED["total"]).notes[0]
    assert "'Sheet1' was left out" in table(workbook([["a"], [1]], [["b"], [2]])).notes[0]
    assert not table(CLEAN).notes


@pytest.mark.parametrize(
    ("word", "page"), [("Север", "cp1251"), ("北方", "gbk"), ("キタ", "cp932")]
)
def test_another_code_page_must_be_named(word, page):
    data = f"plot,site\n1,{word}\n".encode(page)
    with pytest.raises(DecodeError, match=r"line 2.*--encoding"):
        table(data)
    assert table(data, encoding=page).texts(1) == [word]


def test_columns_are_found_by_any_spelling_and_rows_know_their_lines():
    read = table('Plot ID,"Height (cm)"\n\n"a\nb",1\nc,2\n')
    assert (read.find("x", "plot_id"), read.find("height"), read.find("x")) == (0, 1, None)
    assert [(row.line, row[0]) for row in read.rows] == [(3, "a\nb"), (5, "c")]


def test_a_semicolon_in_every_row_does_not_become_the_separator():
    assert table("id,where\na,1.5;2.5\nb,1.6;2.6\n").texts(1) == ["1.5;2.5", "1.6;2.6"]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,234.5", "1,234"], [1234.5, 1234]),
        (["1.234,5", "1.234"], [1234.5, 1234]),
        (["1\u202f234,5", "0,125"], [1234.5, 0.125]),
        (["12,5", "13.5"], [12.5, 13.5]),
        (["−1e-2", "４２"], [-0.01, 42]),
        (["1.234", "inf"], [1.234, None]),
    ],
)
def test_numbers(cells, expected):
    assert table("id;x\n" + "".join(f"a;{cell}\n" for cell in cells)).numbers(1) == expected


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("id;x\na;1,234\n", "line 2, column 'x': '1,234' is ambiguous"),
        ("id,x\na,1\nb,about 2\n", "line 3, column 'x': 'about 2' is not a number"),
        ("id,x\na,1_0\n", "not a number"),
        ("id,x\na,1\nb,41,5\nc,2\n", "line 3: 3 cells"),
        ('id,x\n"a,1\nb,2\n', "line 2: a quotation mark"),
        ("id,x,x\na,1,2\n", "two columns"),
        ("id,y\na,1\n", "no column 'x'"),
        ("id,x\n", "no rows"),
        ("", "empty"),
        ("\u200b\n", "empty"),
        (" \n,,\n", "empty"),
        (bytes(range(256)), "not a table"),
        (gzip.compress(CLEAN.encode())[:-12], "cut short"),
        (SAVED["xlsx"][:500], "damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(60), "Save it as .xlsx"),
    ],
    ids=range(15),
)
def test_refusals_name_the_place_and_the_cause(content, cause):
    with pytest.raises(DecodeError, match=f"^t.csv.*{cause}"):
        read = table(content)
        read.numbers(read.require("x"))


def test_one_row_settles_the_order_of_day_and_month():
    assert table("d\n03/04/2024\n04/13/2024\n").dates(0)[0] == datetime(2024, 3, 4)
    assert table("d\n03/04/2024\n13/04/2024\n").dates(0)[0] == datetime(2024, 4, 3)
    with pytest.raises(DecodeError, match="ambiguous"):
        table("d\n03/04/2024\n").dates(0)


def test_bombs_are_refused():
    with pytest.raises(DecodeError, match="500 times its size"):
        table(gzip.compress((b"a," + b"b" * 200 + b"\n") * 50 + b" " * 7_000_000))
    packed = io.BytesIO(SAVED["xlsx"])
    with zipfile.ZipFile(packed, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/more.xml", bytes(30_000_000))
    with pytest.raises(DecodeError, match="500 times its size"):
        table(packed.getvalue())


@pytest.mark.parametrize(
    ("limit", "value"),
    [("MAX_LINES", 3), ("MAX_CELLS", 8), ("MAX_COLUMNS", 2), ("MAX_LINE_CHARACTERS", 15)],
)
def test_limits(monkeypatch, limit, value):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(DecodeError, match=f"limit of {value} "):
        table(CLEAN)


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-2+3", "@SUM(A1)", "\t=1", " =1", "＝1"])
def test_formulas_become_text(text):
    assert spreadsheet_text(text) == "'" + text


@pytest.mark.parametrize("text", ["", "plot 1", "-96.5", "a=b"])
def test_other_text_is_left_alone(text):
    assert spreadsheet_text(text) == text


@given(
    st.lists(st.floats(-1e6, 1e6), min_size=1, max_size=8),
    st.sampled_from([(",", "."), (";", ","), ("\t", ","), ("\t", ".")]),
)
def test_numbers_survive_every_dialect(values, dialect):
    separator, mark = dialect
    rows = "".join(f"p{separator}{f'{value:.4f}'.replace('.', mark)}\n" for value in values)
    assert table(f"id{separator}x\n{rows}").numbers(1) == pytest.approx(values, abs=1e-4)
