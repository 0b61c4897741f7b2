import pytest
from hypothesis import given
from hypothesis import strategies as st

from fieldkit.errors import FieldkitError
from fieldkit.files.lab_values.headings import parse_heading
from fieldkit.files.lab_values.table import read_lab_table
from fieldkit.lab.calibrate.request import Request
from fieldkit_drivers.errors import DecodeError
from fieldkit_drivers.tables import read_table
from fieldkit_drivers.tables.options import ReadOptions


def read(text, **asked):
    return read_lab_table(read_table(text.encode(), "lab.csv"), Request(**asked), ReadOptions())


@pytest.mark.parametrize(
    ("heading", "name", "unit"),
    [
        ("cab_ug_cm2", "chl", "ug/cm2"),
        ("Chl a+b (µg cm⁻²)", "chl", "ug/cm2"),
        ("Total chlorophyll [μg/cm^2]", "chl", "ug/cm2"),
        ("Chl (a+b)", "chl", None),
        ("Chl (a)", "chl_a", None),
        ("chlorophyll b, mg g-1 FW", "chl_b", "mg/g"),
        ("chl mg per m2", "chl", "mg/m2"),
        ("Chl (ppm)", "chl", "ppm"),
        ("chl_sd_ug_cm2", "chl_sd", "ug/cm2"),
        ("chl_kg_m2", "chl_kg_m2", None),
        ("Leaf N %", "leaf_n", "%"),
        ("SPAD 3", "spad", None),
        ("spad_sd", "spad_sd", None),
        ("Chl a/b", "chl_a_b_ratio", None),
    ],
)
def test_headings(heading, name, unit):
    assert parse_heading(heading) == (name, unit)


@given(st.text(max_size=80))
def test_any_heading_gives_a_plain_name(heading):
    assert (
        parse_heading(heading).name.replace("_", "a").isalnum() or not parse_heading(heading).name
    )


@pytest.mark.parametrize(
    ("columns", "cells", "asked", "expected"),
    [
        ("chl_mg_m2", "425", {}, ("chl", "ug/cm2", 42.5)),
        ("chl (µmol/m²)", "500", {}, ("chl", "ug/cm2", 45)),
        ("chl", "425", {"unit": "mg m-2"}, ("chl", "ug/cm2", 42.5)),
        ("chl", "42", {}, ("chl", None, 42)),
        ("chl_g_m2", "1.5", {}, ("chl", "g/m2", 1.5)),
        ("chl_mg_g,chl_ug_cm2", "2,40", {}, ("chl", "ug/cm2", 40)),
        ("chl_mg_g,chl_ug_cm2", "2,40", {"unit": "mg/g"}, ("chl", "mg/g", 2)),
        ("chla_ug_cm2,chlb_ug_cm2", "30,10", {}, ("chl", "ug/cm2", 40)),
        ("chl,N (%)", "40,3.1", {"trait": "n"}, ("n", "%", 3.1)),
        ("car_ug_cm2", "9", {"column": "car"}, ("car", "ug/cm2", 9)),
        ("Result", "9", {"column": "result", "trait": "chl"}, ("chl", None, 9)),
        ("chl_ug_cm2,chl_method,lab_chl", "33,fit,41", {}, ("chl", None, 41)),
        # Gao's equations give 5.543 of a and 1.511 of b in µg/ml; 10 ml hold 70.54 µg.
        ("a645,a663,fresh_weight_g", "0.2,0.5,0.05", {"solvent_ml": 10}, ("chl", "mg/g", 1.4108)),
        ("A645,A663,Mass (mg),Volume (ml)", "0.2,0.5,50,10", {}, ("chl", "mg/g", 1.4108)),
        ("OD 645 nm,OD 663 nm,area_mm2,solvent_ml", "0.2,0.5,200,10", {}, ("chl", "ug/cm2", 35.27)),
        (
            "a645,a663,dilution",
            "0.2,0.5,2",
            {"solvent_ml": 10, "leaf_area_cm2": 2, "trait": "chl_a"},
            ("chl_a", "ug/cm2", 55.43),
        ),
    ],
)
def test_the_trait_and_its_unit(columns, cells, asked, expected):
    lab = read(f"sample,{columns}\nA,{cells}\nB,{cells}\n", **asked)
    assert (lab.trait.name, lab.trait.unit) == expected[:2]
    assert lab.values[0].value == pytest.approx(expected[2])


@pytest.mark.parametrize(
    ("columns", "cells", "asked", "message"),
    [
        ("chl_ug_cm2", "425", {}, "line 2, column 'chl_ug_cm2': 425 is not from"),
        ("n", "-9999", {"trait": "n"}, "code for a missing value"),
        ("chl", "<0.5", {}, "line 2, column 'chl': '<0.5' is not a number"),
        ("chl_mg_g", "2", {"unit": "ug/cm2"}, "is in mg/g, but --unit says ug/cm2"),
        ("chl,cab", "2,3", {}, "both 'chl' and 'cab'"),
        ("nitrogen", "2", {}, "no column holds chlorophyll.*'nitrogen'"),
        ("chl_ug_cm2,chl_method", "33,fit", {}, "no column holds chlorophyll"),
        ("a645,a663,mass_g", "0.2,0.5,0.05", {}, "--solvent-ml"),
        ("a645,a663,mass_g", "0.2,0.5,0.05", {"solvent_ml": float("nan")}, "must be from"),
        ("a645,a663,weight", "0.2,0.5,50", {"solvent_ml": 10}, "must end in its unit: g or mg"),
        ("a645,a663,mass_g", "0.2,0.5,0", {"solvent_ml": 10}, "0 is not from"),
        ("a645,a663", "0.2,0.5", {"solvent_ml": 10}, "leaf_area_cm2"),
        ("chl", "2", {"exclude": ("C",)}, "no sample 'C' to exclude"),
    ],
)
def test_what_is_unclear_is_refused(columns, cells, asked, message):
    with pytest.raises((FieldkitError, DecodeError), match=message):
        read(f"sample,{columns}\nA,{cells}\nB,{cells}\n", **asked)


def test_a_table_as_a_spreadsheet_saves_it():
    lab = read(
        "\ufeffLab results;;;;\r\n\r\nSample ID;Rep;SPAD 1;SPAD 2;Chl (µg/cm²)\r\n"
        "A;1;40,5;41,5;38,25\r\nB;2;30;;n/a\r\n;;;;\r\nC;3;20;;12\r\nD;4;;;5\r\n",
        exclude=("D",),
    )
    found = [(each.label, each.value, each.predictors) for each in lab.values]
    assert found == [("A", 38.25, {"spad": 41}), ("C", 12, {"spad": 20})]
    assert lab.notes == ["No chl value for B.", "Excluded as asked: D."]


@pytest.mark.parametrize(
    ("top", "values"),
    [
        ("Avg Total Chlorophyll (µg/cm2)", (18, 45)),
        ("Chl (µmol/cm²)", (0.02, 0.05)),
        ("Chl\n,,µmol/m²", (200, 500)),
    ],
)
def test_chlorophyll_by_any_heading_and_without_the_footer(top, values):
    rows = f"A,23,{values[0]}\nB,44,{values[1]}\nAverage,33.5,{sum(values) / 2}\nSD,14.8,0.02\n"
    table = read(f"sample,spad,{top}\n{rows}")
    assert [each.value for each in table.values] == pytest.approx([18, 45])
    assert "'Average' was left out" in table.notes[0]


def test_chlorophyll_that_spad_belies_is_queried():
    text = "sample,spad,chl_ug_cm2\nA,18,0.7\nB,35,1.7\nC,55,3.2\n"
    with pytest.raises(FieldkitError, match=r"1\.7 µg/cm² at SPAD 35.*--unit"):
        read(text)
    assert "Check its unit" in read(text, unit="ug/cm2").notes[0]
