"""Tables in blocks, side by side, or written as in a paper field book."""

import io
from datetime import datetime

import openpyxl
import pytest

from fieldkit_drivers.errors import DecodeError
from fieldkit_drivers.tables.table import read_table
from tests.drivers.file_samples import read, workbook
from tests.drivers.tables.test_kinds import BANDS, LEAF, book, days, notes


def lines(text):
    return text.replace("|", "\n") + "\n"


TWO_PLOTS = {
    "titles": "Plot 101|leaf,SPAD|1,40|2,41||Plot 102|leaf,SPAD|1,50|2,51",
    "titles below one header": "leaf,SPAD|Plot 101,|1,40|2,41|Plot:,102|1,50|2,51",
    "with dates": "Plot 101 - 2024-06-14|leaf,SPAD|1,40|2,41|Plot 102 - 2024-06-14|1,50|2,51",
    "coming back": "Plot 101|leaf,SPAD|1,40|Plot 102|1,50|2,51|Plot 101|2,41",
    "with remarks": "Plot 101 (N0)|leaf,SPAD|1,40|2,41|Plot 102 (N60)|leaf,SPAD|1,50|2,51",
    "a form": "Plot:,101,By:,Ann|leaf,SPAD,,|1,40,,|2,41,,|Plot:,102,By:,Bo|1,50,,|2,51,,",
    "one day": "plot,date,SPAD|101,2024-06-14,40|,,41|102,2024-06-14,50|,,51",
    "the day only at the top": "plot,date,SPAD|101,2024-06-14,40|,,41|102,,50|,,51",
    "written once": "plot,leaf,SPAD|101,1,40|,2,41|102,1,|,2,50|,3,51",
    "ditto marks": "plot,leaf,SPAD|101,1,40|〃,2,41|102,1,50|same,2,51",
    "side by side": "plot,SPAD,,plot,SPAD|101,40,,102,50|101,41,,102,51",
    "plots after values": "SPAD,plot,SPAD.1,plot.1|40,101,50,102|41,101,51,102",
    "another language": "Parzelle;SPAD|101;40|101;41|102;50|102;51",
    "a nameless mean": "plot,SPAD|101,40|101,41|102,50|102,51|,45.5",
    "a breeder's footer": "plot,SPAD|101,40|101,41|102,50|102,51|Overall,45|CV (%),4|CD at 5%,2",
    "a legend": "plot,SPAD|101,40|101,41|102,50|102,51||Legend|0,dead",
    "the header retyped": "plot,SPAD|101,40|101,41|Plot,spad|102,50|102,51",
}


@pytest.mark.parametrize("habit", TWO_PLOTS)
def test_each_value_is_on_its_plot(habit):
    found = sorted((plot, value) for plot, _, value in days(lines(TWO_PLOTS[habit])))
    assert found == [("101", 40), ("101", 41), ("102", 50), ("102", 51)]


def test_a_plot_that_is_missing_once_is_not_guessed():
    readings = read(lines("plot,SPAD|101,40|,49|102,50|103,51"))
    assert [x.metadata.get("plot") for x in readings] == ["101", None, "102", "103"]


def test_a_block_with_another_title_is_not_on_the_plot_before_it():
    readings = read(lines(f"Plot 101|id,{BANDS}|a,{LEAF}|Border|id,{BANDS}|b,{LEAF}"))
    assert [x.metadata.get("plot") for x in readings] == ["101", None]


@pytest.mark.parametrize(
    "text",
    [
        "plot,date,SPAD,date,SPAD|A1,2024-06-14,40,2024-07-12,20",
        "plot,date1,SPAD1,date2,SPAD2|A1,2024-06-14,40,2024-07-12,20",
        "plot,SPAD,Date_SPAD,Sowing date|A1,40,2024-06-14,2024-04-01|A1,20,2024-07-12,2024-04-01",
        "Date: 2024-06-14,,Sky: clear|plot,rep,SPAD|A1,1,40|Date: 2024-07-12,,Sky: grey|A1,1,20",
        "year,date,plot,SPAD|2024,14-Jun,A1,40|2024,12-Jul,A1,20",
    ],
)
def test_each_value_has_its_day(text):
    assert days(lines(text)) == [("A1", "2024-06-14", 40), ("A1", "2024-07-12", 20)]


@pytest.mark.parametrize(
    ("text", "visits"),
    [
        ("Tillering|plot,SPAD|1,40||Anthesis|plot,SPAD|1,50", ["Tillering", "Anthesis"]),
        ("Wheat|plot,SPAD|1,40||Wheat|plot,SPAD|2,50", [None, None]),
        ("plot,stage,SPAD|1,V6,40|1,R1,50", ["V6", "R1"]),
        ("plot,date,SPAD|1,14-Jun,40|1,12-Jul,50", ["14-Jun", "12-Jul"]),
        ("plot,date,stage,SPAD|1,2024-06-14,V6,40|1,2024-06-14,V7,50", [None, None]),
    ],
)
def test_visits_without_dates_stay_apart(text, visits):
    assert [x.metadata.get("visit") for x in read(lines(text))] == visits


def test_dates_that_a_spreadsheet_half_understood_are_flagged():
    rows = [["date", "SPAD"], [datetime(2024, 12, 6), 40], ["14/06/2024", 41]]
    assert [x.flags for x in read(workbook(rows))] == [("ambiguous_date",), ()]


def test_a_second_header_with_other_bands_is_refused():
    with pytest.raises(DecodeError, match="line 3: a second header"):
        read(lines(f"id,{BANDS}|a,{LEAF}|id,460,560,680,810|b,{LEAF}"))


def test_a_sample_may_be_called_like_a_title():
    assert len(read(lines(f"Control: no nitrogen|id,{BANDS}|Control,{LEAF}|Fed,{LEAF}"))) == 2


def test_a_sample_may_be_called_like_its_column():
    assert len(read(lines(f"sample,{BANDS}|panel,{LEAF}|sample,{LEAF}|leaf,{LEAF}"))) == 3


@pytest.mark.parametrize("heading", ["6O0", "", "X600", "6000", "550.1", "#REF!"])
def test_a_damaged_wavelength_is_named(heading):
    text = lines(f"id,450,550,{heading},670,800|a,0.05,0.12,0.1,0.04,0.48")
    assert read(text)[0].wavelength_nm.tolist() == [450, 550, 670, 800]
    assert f"lack the column {repr(heading) if heading else 'number 4'}" in notes(text)


def test_a_year_beside_the_bands_is_none_of_them():
    assert read(lines(f"id,2024,{BANDS}|a,1,{LEAF}"))[0].wavelength_nm.max() == 800


@pytest.mark.parametrize(
    "text",
    ["plot,1960,1980,2000,2020|101,4.1,4,5,5", "Sample,1001,1050,1120|N,2.1,2.2,2.4|C,41,42,43"],
)
def test_years_and_sample_numbers_are_no_wavelengths(text):
    with pytest.raises(DecodeError, match="--wavelengths"):
        read(lines(text))


def test_rows_above_a_header_describe_the_spectra_below_them():
    text = "date,2024-06-14,2024-07-12|plot,A1,A2|nm,a,b|450,.04,.05|550,.1,.1|800,.5,.5"
    assert days(lines(text)) == [("A1", "2024-06-14", None), ("A2", "2024-07-12", None)]


def test_details_below_the_header_of_one_spectrum_are_kept():
    text = "nm,a|plot,101|date,2024-06-14|450,.04|550,.1|800,.5"
    assert days(lines(text)) == [("101", "2024-06-14", None)]


def test_a_date_that_cannot_be_read_ends_the_day_before_it():
    text = "Date: 2024-06-14|plot,rep,SPAD|A1,1,40|Date: July|plot,rep,SPAD|A1,1,20"
    assert days(lines(text)) == [("A1", "2024-06-14", 40), ("A1", None, 20)]


def test_signals_beside_their_reflectance_are_no_spectra():
    text = "nm,Reference,Target,Reflectance|450,1000,40,.04|550,2000,200,.1|800,1500,750,.5"
    assert [x.reflectance.tolist() for x in read(lines(text))] == [[0.04, 0.1, 0.5]]


def test_a_comment_may_be_the_header():
    text = "#Wavelength in nm, Mean Reflectance, Standard Deviation: N = 6| 450 .04 .01| 550 .1 .01"
    (reading,) = read(lines(text + "| 670 .05 .01| 800 .5 .02"))
    assert reading.reflectance.tolist() == [0.04, 0.1, 0.05, 0.5]


def test_what_is_no_reflectance_is_not_read_as_one():
    def rows(value):
        return [["id", 450, 550, 670], ["a", value, value, value]]

    sheets = {"SD": rows(0.01), "mean": rows(0.1), "1st derivative": rows(0.02)}
    assert [x.reflectance[0] for x in read(book(**sheets))] == [0.1]
    sheets = {"raw": rows(0.1), "raw (2)": rows(0.1), "Absorbance": rows(1.0)}
    assert [x.quantity for x in read(book(**sheets))] == ["reflectance", "absorbance"]
    text = lines(f"id,type,{BANDS}|a,R,{LEAF}|a,T,{LEAF}|a,absorptance,{LEAF}")
    assert [x.quantity for x in read(text)] == ["reflectance", "transmittance"]
    assert "'absorptance' were left out" in notes(text)


@pytest.mark.parametrize(
    "text", [f"Reflectance (%)|id,{BANDS}|a,.4,1,.5,1.2", f"id,unit,{BANDS}|a,%,.4,1,.5,1.2"]
)
def test_a_dark_target_is_in_percent_where_the_table_says_so(text):
    assert read(lines(text))[0].reflectance[1] == 0.01


def test_a_plot_that_a_spreadsheet_shows_with_an_exponent_is_refused():
    made = openpyxl.load_workbook(io.BytesIO(workbook([["plot", "SPAD"], [100000, 41.237]])))
    made.active["B2"].number_format = "0.00E+00"
    made.save(values_only := io.BytesIO())
    assert days(values_only.getvalue()) == [("100000", None, 41.237)]
    made.active["A2"].number_format = "0.00E+00"
    made.save(both := io.BytesIO())
    with pytest.raises(DecodeError, match=r"1\.00E\+05"):
        read(both.getvalue())


@pytest.mark.parametrize("footer", ["CV,25", "CV,0.25", "Range,20", "Var,100"])
def test_a_lone_summary_that_its_figure_bears_out_is_no_reading(footer):
    assert [x.value for x in read(f"id,SPAD\na,30\nb,40\nc,50\n{footer}\n")] == [30, 40, 50]


@pytest.mark.parametrize("label", ["Var", "CV", "SD"])
def test_numbers_too_large_to_square_bear_out_no_summary(label):
    table = read_table(f"id,yield\na,1e308\nb,-1e308\nc,5\n{label},7\n".encode(), "a.csv")
    assert [row[0] for row in table.rows][:3] == ["a", "b", "c"]


def test_a_sample_that_is_only_named_like_a_summary_is_a_reading():
    assert [x.value for x in read("id,SPAD\na,30\nb,40\nc,50\nVar,10\n")] == [30, 40, 50, 10]


def test_a_day_of_the_year_stays_within_its_year():
    leap, common = read("id,year,doy,SPAD\na,2024,366,40\nb,2023,366,41\n")
    assert (str(leap.time.date()), common.time) == ("2024-12-31", None)
