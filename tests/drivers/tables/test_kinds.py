"""Titles, sheets, summaries, units and the other things that people put around their numbers."""

import io

import openpyxl
import pytest

from fieldkit_drivers.errors import DecodeError
from fieldkit_drivers.files import Account, ReadOptions, decode_file, frame_of
from fieldkit_drivers.tables import read_table, spreadsheet_text
from tests.drivers.file_samples import read, workbook

LEAF = "0.05,0.12,0.04,0.48"
BANDS = "450,550,670,800"


def notes(content, **options):
    data, account = content.encode() if isinstance(content, str) else content, Account()
    decode_file(frame_of(data, "t", ReadOptions(**options)), account)
    return " ".join(account.brief())


def book(merged=(), hidden=(), **sheets):
    made = openpyxl.load_workbook(io.BytesIO(workbook(*sheets.values())))
    for sheet, title in zip(made.worksheets, sheets, strict=True):
        sheet.title, sheet.sheet_state = title, "hidden" if title in hidden else "visible"
    for cells in merged:
        made.worksheets[0].merge_cells(cells)
    made.save(out := io.BytesIO())
    return out.getvalue()


def days(content, **options):
    return [
        (x.metadata["plot"], x.time and str(x.time.date()), x.value)
        for x in read(content, **options)
    ]


TWO_VISITS = {
    "in headings": "plot,SPAD 2024-06-14,SPAD 2024-07-12\nA1,40,20\n",
    "with the year in a title": "Wheat 2024\nplot,SPAD_0614,SPAD_0712\nA1,40,20\n",
    "day first": "year,plot,SPAD_1406,SPAD_1207\n2024,A1,40,20\n",
    "one digit": "Wheat 2024\nplot,SPAD_6.14,SPAD_7.12\nA1,40,20\n",
    "month names": "Season 2024\nplot,SPAD (14 June),SPAD (12 July)\nA1,40,20\n",
    "bare dates": "SPAD readings\nplot,14/06/2024,12/07/2024\nA1,40,20\n",
    "dates above": ",14.06.2024,12.07.2024\nplot,SPAD,SPAD\nA1,40,20\n",
    "dates below": "plot,SPAD,\n,14 Jun 2024,12 Jul 2024\nA1,40,20\n",
    "blocks": "Date: 14/06/2024\nplot,SPAD\nA1,40\n\nDate: 12/07/2024\nplot,SPAD\nA1,20\n",
    "three columns": "year,month,day,plot,SPAD\n2024,6,14,A1,40\n2024,7,12,A1,20\n",
    "day of the year": "Year,DOY,plot,SPAD\n2024,166,A1,40\n2024,194,A1,20\n",
    "another name": "plot,Sampling date,SPAD\nA1,2024-06-14,40\nA1,2024-07-12,20\n",
    "a bad time": "plot,date,time,SPAD\nA1,6/14/2024,:10:05 P,40\nA1,7/12/2024,25:61,20\n",
    "sheet names": book(
        **{
            "14-06-2024": [["plot", "SPAD"], ["A1", 40]],
            "12-07-2024": [["plot", "SPAD"], ["A1", 20]],
        }
    ),
}


@pytest.mark.parametrize("way", TWO_VISITS)
def test_readings_have_their_days(way):
    assert days(TWO_VISITS[way]) == [("A1", "2024-06-14", 40), ("A1", "2024-07-12", 20)]


def test_headings_with_no_year_stay_apart_until_it_is_given():
    content = "plot,SPAD_0614,SPAD_0712,SPAD_0815\nA1,40,20,10\n"
    assert [(x.time, x.metadata["visit"]) for x in read(content)][:2] == [
        (None, "0614"),
        (None, "0712"),
    ]
    assert "--year" in notes(content)
    assert [day for _, day, _ in days(content, year="2023")] == [
        "2023-06-14",
        "2023-07-12",
        "2023-08-15",
    ]


@pytest.mark.parametrize(
    ("headings", "visits"),
    [
        ("SPAD_V6,SPAD_R1", ["V6", "R1"]),
        ("SPAD 30 DAS,SPAD 60 DAS", ["30 DAS", "60 DAS"]),
        ("SPAD_2023,SPAD_2024", ["2023", "2024"]),
        ("SPAD30,SPAD60", ["30", "60"]),
        ("SPAD_flag,SPAD_lower", ["flag", "lower"]),
        ("SPAD,SPAD.1", [None, None]),
        ("SPAD_a,SPAD_b", [None, None]),
        ("SPAD rep1,SPAD rep2", [None, None]),
        ("SPAD-502 1,SPAD-502 2", [None, None]),
    ],
)
def test_stages_are_no_replicates(headings, visits):
    assert [x.metadata.get("visit") for x in read(f"plot,{headings}\nA1,40,20\n")] == visits


def test_the_date_of_sowing_is_not_that_of_measuring():
    assert days("Sowing date,2023-10-02\nplot,SPAD\nA1,40\n") == [("A1", None, 40)]
    assert "no whole date" in notes("Date: June 20\nplot,rep,SPAD\nA1,1,40\n")
    assert "none was taken" in notes("2024-06-14 to 2024-06-20\nplot,SPAD\nA1,40\n")


def test_a_late_row_settles_the_order_of_day_and_month():
    content = f"date,{BANDS}\n" + f"03/04/2024,{LEAF}\n" * 300 + f"03/25/2024,{LEAF}\n"
    assert {(x.time.month, x.flags) for x in read(content)} == {(3, ())}


def test_every_sheet_or_the_one_asked_for():
    def spectrum(nir):
        return [["wavelength", "reflectance"], [550, 0.1], [670, 0.05], [800, nir]]

    sheets = {"Plot 7": spectrum(0.4), "weather": [["rain"], [3]], "Plot 8": spectrum(0.5)}
    data = book(hidden=["old"], **sheets, Summary=spectrum(0.45), old=spectrum(0.1))
    found = [(x.name, x.metadata["plot"], x.reflectance[-1]) for x in read(data)]
    assert found == [("Plot 7", "7", 0.4), ("Plot 8", "8", 0.5)]
    assert all(f"'{name}'" in notes(data) for name in ("weather", "Summary", "old"))
    assert [x.name for x in read(data, sheet="plot 8") + read(data, sheet="1")] == [
        "Plot 8",
        "Plot 7",
    ]
    with pytest.raises(DecodeError, match="no sheet 'Plot 9' among 'Plot 7'"):
        read(data, sheet="Plot 9")


def test_a_sheet_says_what_it_holds_and_where_its_fault_is():
    rows = [["id", 550, 670, 800], ["a", 0.1, 0.05, 0.4]]
    both = read(book(Reflectance=rows, Transmittance=rows))
    assert [x.quantity for x in both] == ["reflectance", "transmittance"]
    with pytest.raises(DecodeError, match=r"sheet 'two', line 3: .*'wet'.*--sheet"):
        read(book(one=rows, two=[*rows, ["b", 0.1, "wet", 0.4]]))


def test_undated_sheets_share_no_mean():
    rows = [["plot", "SPAD"], ["A1", 40]]
    assert [x.metadata["visit"] for x in read(book(early=rows, late=rows))] == ["early", "late"]


def test_sheets_with_the_same_headings_can_be_one_table():
    data = book(a=[["id", "x"], ["p", 1]], b=[["ID", "x"], ["q", 2]], c=[["y", "z"], [1, 2]])
    table = read_table(data, "t", stack=True)
    assert [row.cells for row in table.rows] == [["p", "1", "a"], ["q", "2", "b"]]
    assert "'c' was left out" in table.notes[0]


@pytest.mark.parametrize(
    ("rows", "kept"),
    [
        (["SPR,a", "SUM,b", "SUM,c", "FAL,d"], 4),
        (["SD,1", "SE,2", "N,3", "Average,4"], 4),
        (["x,a", "x,b", "Total,"], 2),
        (["x,a", "x,b", "x,Mean", "y,c", ",Std. Dev."], 3),
        (["x,a", "x,b", "Min,", "Mean,", "Max,"], 2),
        (["x,a", "x,b", "Block 1 average,", "y,c"], 3),
        (["x,mean", "y,mean"], 2),
        (["SPR,", "SUM,"], 2),
    ],
)
def test_summaries_are_told_from_data(rows, kept):
    content = f"group,id,{BANDS}\n" + "".join(f"{row},{LEAF}\n" for row in rows)
    assert len(read(content)) == kept
    assert ("sums up" in notes(content)) == (kept < len(rows))


def test_a_lone_short_word_is_a_summary_only_if_its_figures_say_so():
    assert len(read("state,spad\nND,30\nMN,40\nIA,50\nSD,44\n")) == 4
    assert len(read("state,spad\nND,30\nMN,40\nIA,50\nSD,10\n")) == 3
    assert len(read("state,spad,cm\nND,30,1\nMN,40,-9999\nIA,50,2\nSD,10,0.71\n")) == 3
    assert len(read("state,spad,cm,n\nND,30,1,0\nMN,40,-9999,0\nIA,50,2,0\nSD,10,75,0\n")) == 4


def test_columns_of_means_are_no_spectra():
    content = "nm,a,b,Mean,St. Dev.\n550,.1,.2,.15,.07\n800,.4,.6,.5,.14\n"
    assert [x.name for x in read(content)] == ["a", "b"]
    assert "'Mean' was left out" in notes(content)


def test_merged_cells_and_numbers_as_shown():
    rows = [
        ["Trial 7"],
        ["plot", "block", "SPAD"],
        [None, None, 1, 2],
        ["A1", "I", 40, 41],
        ["A2", None, 42, 43],
    ]
    data = book(merged=["A1:D1", "A2:A3", "B2:B3", "C2:D2", "B4:B5"], S=rows)
    assert [(x.name, x.metadata["block"], x.value) for x in read(data)] == [
        ("A1", "I", 40),
        ("A1", "I", 41),
        ("A2", "I", 42),
        ("A2", "I", 43),
    ]
    formats = [("A2", "0.00"), ("A3", "0.00"), ("A4", "0.0%")]
    shown = read_table(workbook([["id"], [2.1], [0.0456], [0.024]], formats=formats), "t")
    assert shown.texts(0) == ["2.10", "0.0456", "2.4%"]


def test_plots_as_a_data_frame_writes_them_above_its_total():
    content = "date,plot,spad\n2024-06-14,101.0,40\n2024-06-14,102.0,41\nTotal,203,81\n"
    assert [plot for plot, _, _ in days(content)] == ["101", "102"]


def test_plots_that_became_dates_are_refused():
    with pytest.raises(DecodeError, match=r"line 3: .*turned this id into the date 2-Jan"):
        read("plot,spad\n1-32,40\n2-Jan,41\n")


def test_units_are_used():
    (water,) = read(f"id,{BANDS}\n,%,%,%,%\nwater,0.17,0.67,0.19,1.35\n")
    assert water.reflectance.tolist() == pytest.approx([0.0017, 0.0067, 0.0019, 0.0135])
    assert days("plot,Chlorophyll,height\n,SPAD,cm\nA1,40,80\n") == [("A1", None, 40)]
    plan = read_table(b"plot_id,N rate,area\n-,kg/ha,m2\nA1,60,12\n", "t")
    assert (plan.texts(0), plan.units) == (["A1"], ["-", "kg/ha", "m2"])


@pytest.mark.parametrize(
    "plots", ["1.1,1.2,1.3,2.1,2.2,2.3", "401,402,403,501,502,503", "201,305,410,512,613,701"]
)
def test_plots_across_are_no_wavelengths(plots):
    content = f"Plot,{plots}\nProtein %,15.1,17.0,14.2,12.9,13.4,16.6\n"
    with pytest.raises(DecodeError, match="--wavelengths"):
        read(content)
    assert len(read(content, wavelengths="across")) == 1


@pytest.mark.parametrize("keys", ["DATE,Plot", "genotype,rep", "Plot,leaf side"])
def test_long_tables_are_parted_by_whichever_columns_it_takes(keys):
    firsts = ["2024-06-20", "2024-07-18"] if "DATE" in keys else ["a", "b"]
    rows = [
        f"{first},{second},{nm},{(nm + 10 * at + second) / 1000},{nm % 7 / 1000}\n"
        for nm in (460, 560, 660, 760)
        for at, first in enumerate(firsts)
        for second in (1, 2)
    ]
    content = f"{keys},Wavelength,Reflectance,sd\n" + "".join(rows)
    assert [x.reflectance[0] for x in read(content)] == [0.461, 0.462, 0.471, 0.472]
    assert "'sd' was left out" in notes(content)
    with pytest.raises(DecodeError, match=r"occurs twice.*a column id"):
        read(content + rows[0])


def test_rows_of_labels_may_be_empty():
    found = read(
        "Plot\t1\t2\nStart time\nStop time\t11:00\t11:01\n400\t.04\t.03\n600\t.1\t.1\n800\t.5\t.4\n"
    )
    assert [(x.metadata["plot"], x.reflectance[-1]) for x in found] == [("1", 0.5), ("2", 0.4)]


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("lat_S,lon_W", "39.5,96.25"),
        ("Latitude (°S),Longitude (°W)", "-39.5,-96.25"),
        ("latitude,latitude_dir,longitude,longitude_dir", "39.5,South,96.25,w"),
        ("Lat,,Long,", "39.5,S,96.25,W"),
        ("Lat,Long,Hemisphere", "39.5,96.25,SW"),
        ("lat,lon", "S 39:30:00,96° 15′ W"),
    ],
)
def test_hemispheres(headings, cells):
    (reading,) = read(f"{headings},spad\n{cells},40\n")
    assert (reading.latitude, reading.longitude) == (-39.5, -96.25)


def test_swapped_angles_are_no_position():
    assert read("lat,lon,spad\n39.5W,56.25N,40\n")[0].flags == ("unreadable_position",)


@pytest.mark.parametrize("text", ["+N", "-", "@home", "=1+1", "'+N", "'tis", "-5"])
def test_guarded_text_comes_back(text):
    assert read_table(f"id,x\na,{spreadsheet_text(text)}\n".encode(), "t").texts(1) == [text]


def test_too_many_lines_are_refused_before_they_are_parsed():
    with pytest.raises(DecodeError, match="limit of 2,000,000 lines"):  # not "line 2: 3 cells"
        read(b"plot,spad\nA1,40,5\n" + b"A1,40.5\n" * 2_000_000)
