"""A known table, written with any mixture of people's habits, reads back right or is refused."""

import csv
import io
from datetime import date

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fieldkit_drivers.errors import DecodeError
from fieldkit_drivers.files import Account, decode_file, frame_of

NM = [450, 550, 670, 720, 800]
DAYS = [date(2024, 6, 14), date(2024, 7, 5)]
PLOTS = {"A1": ("SUM", "+N"), "A2": ("SUM", "-N"), "B1": ("FAL", "Max")}
SPELLINGS = ["%Y-%m-%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d %B %Y", "%b %d, %Y"]
POSITIONS = {
    None: ([], []),
    "signed": (["lat", "lon"], ["-39.5", "-96.25"]),
    "headings": (["Latitude (°S)", "Longitude (°W)"], ["39.5", "96.25"]),
    "columns": (["Lat", "Dir", "Long", "Dir"], ["39.5", "S", "96.25", "W"]),
    "minutes": (["lat", "lon"], ["39°30'00\"S", "96 15.0 W"]),
}
HABITS = st.fixed_dictionaries(
    {
        "layout": st.sampled_from(["across", "down", "long", "spad"]),
        "dates": st.sampled_from(["column", "title", "sheet name", "heading"]),
        "spelling": st.sampled_from(SPELLINGS),
        "saved": st.sampled_from([",.", ";,", "\t.", "\t,", "xlsx", "xlsx"]),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
        "position": st.sampled_from(list(POSITIONS)),
        "case": st.sampled_from([str, str.upper, str.lower]),
        **dict.fromkeys(["title", "units", "percent", "footer", "note", "gaps"], st.booleans()),
        **dict.fromkeys(["merged", "cover", "labels"], st.booleans()),
    }
)


def truth(layout, plot, day):
    step = list(PLOTS).index(plot) + 3 * DAYS.index(day)
    if layout == "spad":
        return [30.5 + step, 41.25 + step]
    return [round(x + step / 100, 4) for x in (0.0412, 0.1225, 0.0534, 0.3051, 0.4875)]


def block(habits, days):
    """The rows of one table, with its header first."""
    layout, factor = habits["layout"], 100 if habits["percent"] else 1
    unit = "%" if habits["percent"] else "fraction"
    names, cells = POSITIONS[habits["position"]]
    is_dated = habits["dates"] == "column"
    head = ["Season"] * habits["labels"] + ["Plot"] + ["Treatment"] * habits["labels"]
    head = [habits["case"](x) for x in head + ["Date"] * is_dated] + names
    lead, values = [], []
    for day in days:
        for plot, (season, treatment) in PLOTS.items():
            treatment = "'" * (treatment != "Max" and habits["saved"] != "xlsx") + treatment
            own = [season, plot, treatment] if habits["labels"] else [plot]
            lead.append(own + [day.strftime(habits["spelling"])] * is_dated + cells)
            values.append(
                [x * (1 if layout == "spad" else factor) for x in truth(layout, plot, day)]
            )
    if layout == "down":
        at = int(habits["labels"])
        ids = [f"{row[at]}" for row in lead]
        details = [list(row) for row in zip(head, *lead, strict=True)]
        units = [["nm", *[unit] * len(ids)]] * habits["units"]
        return [["Wavelength", *ids], *units, *details, *map(list, zip(NM, *values, strict=True))]
    if layout == "long":
        tail, units = ["Wavelength", "Reflectance"], ["nm", unit]
        rows = [
            [*x, nm, y[at]] for at, nm in enumerate(NM) for x, y in zip(lead, values, strict=True)
        ]
    else:
        tail, units = (["SPAD 1", "SPAD 2"], ["SPAD"] * 2) if layout == "spad" else (NM, [unit] * 5)
        rows = [x + y for x, y in zip(lead, values, strict=True)]
    if layout == "spad" and habits["dates"] == "heading":
        tail = [f"{name} {day.strftime(habits['spelling'])}" for day in days for name in tail]
        rows, units = [rows[at] + values[at + 3] for at in range(3)], units * 2
    if habits["footer"] and layout != "long":
        empty = [""] * (len(head) - 1)
        rows += [[word, *empty, *rows[1][len(head) :]] for word in ("Average", "SD")]
    return [head + tail, *[[""] * len(head) + units] * habits["units"], *rows]


def sheets(habits):
    """By name, the rows of each sheet."""
    is_whole = habits["dates"] == "column" or (habits["dates"], habits["layout"]) == (
        "heading",
        "spad",
    )
    found = {}
    for days in [DAYS] if is_whole else [DAYS[:1], DAYS[1:]]:
        in_name = not is_whole and habits["dates"] == "sheet name" and habits["saved"] == "xlsx"
        spelt = days[0].strftime(habits["spelling"])
        rows = [["Müller's wheat trial"], ["Sown", "2023-10-02"]] * habits["title"]
        rows += [["Date", spelt]] * (not is_whole and not in_name)
        rows += [[]] * habits["gaps"] + block(habits, days) + [[]] * habits["gaps"]
        rows += [["Note: the wind rose at noon"]] * habits["note"]
        found[spelt.replace("/", "-") if in_name else f"Sheet{len(found)}"] = rows
    return found


def as_text(rows, habits):
    (separator, mark), out = habits["saved"], io.StringIO()
    width = max(map(len, rows))
    csv.writer(out, delimiter=separator).writerows(
        [f"{x:g}".replace(".", mark) if isinstance(x, float) else x for x in row]
        + [""] * (width - len(row))
        for row in rows
    )
    return out.getvalue().encode(habits["encoding"])


def as_workbook(named, habits):
    book = openpyxl.Workbook()
    book.active.title = "Read me"
    book.active["A1"] = "Measured with care" if habits["cover"] else None
    for name, rows in named.items():
        sheet = book.create_sheet(name)
        for number, row in enumerate(rows, 1):
            sheet.append([x if x != "" else None for x in row])
            if habits["merged"] and row[:2] == ["SUM", "A2"]:
                sheet.merge_cells(f"A{number - 1}:A{number}")
    book.save(out := io.BytesIO())
    return out.getvalue()


def check(habits):
    named = sheets(habits)
    if habits["saved"] == "xlsx":
        files = [as_workbook(named, habits)]
    else:
        files = [as_text(rows, habits) for rows in named.values()]
    account = Account()
    try:
        readings = [x for data in files for x in decode_file(frame_of(data, "t"), account)]
    except DecodeError as error:
        pytest.fail(f"None of these habits leaves anything open, but: {error}")
    found = {}
    for reading in readings:
        day = reading.time.date()
        if "ambiguous_date" in reading.flags:  # 05/07/2024 alone in its file
            assert any("--date-order" in note for note in account.brief())
            assert {day.day, day.month} == {5, 7}
            day = DAYS[1]
        values = [reading.value] if reading.quantity == "spad" else reading.reflectance.tolist()
        found.setdefault((reading.metadata["plot"], day), []).extend(values)
        assert reading.wavelength_nm.tolist() in ([], NM)
        place = (-39.5, -96.25) if habits["position"] else (None, None)
        assert (reading.latitude, reading.longitude) == place
        details = {name.lower(): cell for name, cell in reading.metadata.items()}
        if habits["labels"]:
            assert (details["season"], details["treatment"]) == PLOTS[details["plot"]]
    assert found == {
        (plot, day): pytest.approx(truth(habits["layout"], plot, day))
        for plot in PLOTS
        for day in DAYS
    }
    if habits["footer"] and habits["layout"] in ("across", "spad"):
        assert any("'Average'" in note for note in account.full())


@settings(max_examples=60, derandomize=True, deadline=None)
@given(HABITS)
def test_any_mixture_of_habits(habits):
    check(habits)


@pytest.mark.soak
@settings(max_examples=5000, deadline=None)
@given(HABITS)
def test_many_mixtures_of_habits(habits):
    check(habits)
