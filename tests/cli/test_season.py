import re
from datetime import date

import pytest

from fieldkit.field.plot import Plot
from fieldkit.lab.report.maps import RAMP
from fieldkit.lab.report.tracks import rounds_of, tracks_of
from fieldkit.store.readings import StoredReading
from tests.cli.test_report import MARKUP, table_rows
from tests.commands import fieldkit, written
from tests.lab.calibrate.field_day import FieldDay

MAY, JUNE, JULY = "2025-05-06", "2025-06-10", "2025-07-08"
PLOTS = [
    Plot(name, 1 + at // 2, 1 + at % 2, attributes={"nitrogen": dose})
    for at, (name, dose) in enumerate(zip("ABCD", ["N60", "N120"] * 2, strict=True))
]


@pytest.fixture
def db(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = tmp_path / "field.db"
    with FieldDay(path, PLOTS) as day:
        for plot, chl in (("A", 18), ("A", 22), ("B", 30), ("C", 24), ("D", 34)):
            day.spectrum(plot, chl, day=MAY)
        day.correct("void", "trod on it", reading_id=day.spectrum("B", 90, day=MAY))
    with FieldDay(path) as day:
        for plot, chl in (("A", 34), ("B", 55), ("C", 38)):
            day.spectrum(plot, chl, day=JUNE)
    return path


def season(db, *flags):
    name = fieldkit("report", "--db", db, *(flags or ("--from", MAY))).stdout.strip()
    return (db.parent / name).read_text("utf-8")


def titles(page):
    return re.findall("<h3>(.*?)</h3>", page.partition("Days in the field")[0])


def test_treatments_and_plots_by_date(db):
    page = season(db)
    assert {
        "nitrogen 6 May 10 Jun",
        "N60 22.0 ± 2, n 2 36.0 ± 2, n 2",
        "N120 32.0 ± 2, n 2 55.0 n 1",
        "A N60 20.0 34.0",
        "D N120 34.0 –",
        "10 Jun first 3 3 Not measured: D.",
    } <= set(table_rows(page))
    assert len(re.findall('class="ring"[^>]* d="M', page)) == 1


def test_the_maps_share_one_scale(db):
    colours = {hint: x for x, hint in re.findall(r'fill="(#\w+)"[^>]*><title>(.*?)<', season(db))}
    assert colours["D: 34"] == colours["A: 34"] == RAMP[2]
    assert (colours["A: 20"], colours["B: 55"]) == (RAMP[0], RAMP[-1])


def test_a_second_visit_stands_beside_the_first_and_does_not_bend_the_line(db):
    with FieldDay(db) as day:
        day.spectrum("A", 50, day=MAY)
    page = season(db)
    rows = table_rows(page)
    assert "nitrogen 6 May (1) 6 May (2) 10 Jun" in rows
    assert {"A N60 20.0 50.0 34.0", "A N60 50.0 20.0 34.0"} & set(rows)
    (line,) = re.findall(r'class="line"[^>]* d="M([^"]*)"><title>N60', page)
    assert len(line.split()) == 2 * 2


def test_an_imported_day_continues_the_line(db):
    with FieldDay(db) as day:
        day.spad("A", 40, day=MAY)
    table = written(db.parent / "spad.csv", f"plot,date,SPAD\nA,{JULY},30\nA,{JULY},32\n")
    fieldkit("import", table, "--db", db, "--trial", "wheat")
    page = season(db)
    assert "A N60 40.0 31.0" in table_rows(page)
    assert "Leaf chlorophyll, from SPAD" in titles(page)
    assert "The instrument was not always the same" in page


def test_other_spectrometers_and_leaves_have_their_own_sections(db):
    with FieldDay(db) as day:
        day.spectrum("A", 70, day=JULY, device="ger")
        day.spectrum("A", 80, day=JULY, scale="leaf")
    assert titles(season(db)) == [
        "Leaf chlorophyll, from canopy spectra, ASD",
        "Leaf chlorophyll, from canopy spectra, GER",
        "Leaf chlorophyll, from leaf spectra",
    ]


def test_plots_too_thin_for_chlorophyll_keep_their_place_in_the_leaf_area():
    def track(day, **methods):
        rows = [
            StoredReading(
                plot, "asd", "ASD", "spectrum", "canopy", "", plot=plot, lai=1.0, chl_method=method
            )
            for plot, method in methods.items()
        ]
        return list(rounds_of(date(2025, 5, day), rows, []))

    (lai,) = tracks_of(track(1, A=None, B=None) + track(9, A=None, B="canopy_fit"))
    assert [set(each.series.means) for each in lai.rounds] == [{"A", "B"}] * 2
    assert len(tracks_of(track(1, A="canopy_blend") + track(9, A="canopy_fit"))) == 2


def test_green_cover_has_its_name_and_unit(db):
    with FieldDay(db) as day:
        day.trait("A", "cover_pct", 12, day=MAY)
        day.trait("A", "cover_pct", 80, day=JUNE)
    page = season(db)
    assert "Green cover (%)" in page
    assert "A N60 12.0 80.0" in table_rows(page)


def test_trials_and_simulations_stay_apart_and_text_stays_text(db):
    plots = [Plot("A", 1, 1, attributes={"treatment": MARKUP})]
    with FieldDay(db, plots, trial=MARKUP) as day:
        day.spectrum("A", 77, day="2024-05-01")
    with FieldDay(db, simulated=True) as day:
        day.spectrum("A", 99, day=MAY)
    page = season(db, "--to", JULY)
    assert {"A N60 20.0 34.0", "A N60 99.0", f"A {MARKUP} 77.0"} <= set(table_rows(page))
    assert "wheat, simulated" in page
    assert "<script" not in page


def test_a_lab_gives_the_same_season(db, target):
    fieldkit("sync", target, "--db", db)
    for flags in (("--from", MAY), ("--from", JUNE), ("--to", MAY)):
        fieldkit("report", "--db", target, "--out", "lab.html", *flags)
        assert (db.parent / "lab.html").read_text("utf-8") == season(db, *flags)


def test_only_the_days_asked_for(db):
    assert "A N60 34.0" in table_rows(season(db, "--from", "2025-05-07", "--to", JUNE))


@pytest.mark.parametrize(
    ("flags", "code", "cause"),
    [
        (f"--from {JULY}", 1, f"Days with readings: {MAY}, {JUNE}"),
        (f"--from {JUNE} --to {MAY}", 1, "is after the last"),
        (f"--from {MAY} --by variety", 1, "Known: nitrogen"),
        (f"--from {MAY} --out field.db", 1, "is no report"),
        (f"--from {MAY} --day {MAY}", 2, "not both"),
    ],
)
def test_refusals_name_their_cause(db, flags, code, cause):
    assert cause in fieldkit("report", "--db", db, *flags.split(), code=code).stderr
