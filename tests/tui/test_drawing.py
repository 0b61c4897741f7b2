import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st
from rich.cells import cell_len
from rich.style import Style

from fieldkit.tui import names, palette, words
from fieldkit.tui.field_layout import FieldLayout
from fieldkit.tui.lettering import large, large_tail
from fieldkit.tui.lines import fit, wrap
from fieldkit.tui.widgets.field_map import Colouring
from fieldkit.tui.widgets.spectrum import Chart, Spectrum


def test_letters_are_drawn_from_blocks():
    assert large("T", 5, 4) == ("▄▄▄▄▄", "  █  ", "  █  ", "  █  ")


def test_no_two_signs_look_alike():
    signs = "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789.,:-_/+#()"
    assert len({large(sign, 20, 4) for sign in signs} - {()}) == len(signs)


def test_an_id_that_cannot_be_drawn_whole_shows_its_end_or_nothing():
    assert large_tail("2026-WHEAT-NORTH-0101", 30, 4) == large("…-0101", 30, 4)
    assert large_tail("区画-101", 60, 4) == large("…-101", 60, 4)
    assert large_tail("区画", 60, 4) == ()


@given(st.text("AB01-. é", max_size=30), st.integers(-5, 160), st.integers(-2, 20))
def test_large_type_keeps_to_its_room(text, width, height):
    rows = large_tail(text, width, height)
    assert len(rows) <= max(height, 0)
    assert all(len(row) <= width for row in rows)


@given(st.text("a 区\x1b\n\t\x9b[", max_size=60), st.integers(2, 30))
def test_text_fits_its_cells_and_holds_no_control_code(text, width):
    assert cell_len(fit(text, width)) == width
    assert fit(text, width).isprintable()
    assert all(cell_len(row) <= width and row.isprintable() for row in wrap(text, width))


def test_every_ink_meets_the_enhanced_contrast_of_wcag():
    def luminance(colour):
        linear = [
            x / 12.92 if x <= 0.04045 else ((x + 0.055) / 1.055) ** 2.4
            for x in colour.triplet.normalized
        ]
        return 0.2126 * linear[0] + 0.7152 * linear[1] + 0.0722 * linear[2]

    for ink in [*(x for x in vars(palette).values() if isinstance(x, Style)), *palette.RAMP]:
        dark, light = sorted(map(luminance, (ink.color, ink.bgcolor)))
        assert (light + 0.05) / (dark + 0.05) >= 7, ink


@pytest.mark.parametrize(
    ("distance_m", "bearing_deg", "said"),
    [
        (0.4, 10, "You are there"),
        (12.3, 350, "Go 12 m ↑ north"),
        (2500, 230, "Go 2.5 km ↙ south-west"),
    ],
)
def test_the_way_to_a_plot(distance_m, bearing_deg, said):
    assert words.way_to({"distance_m": distance_m, "bearing_deg": bearing_deg}) == said


def drawn_levels(chart, label):
    """By ink, the heights in dots that are drawn above a label of the axis, on ten rows."""
    widget = Spectrum(lambda: None)
    widget.shown = chart
    _, *plot, axis = widget.draw(66, 12)
    at, levels = axis[0].text.index(label) + 1, {}
    for row, parts in enumerate(reversed(plot)):
        sign, ink = [(sign, part.style) for part in parts for sign in part.text][at]
        # Unicode names a Braille sign by its dots: 7, 3, 2 and 1 run up its left side.
        dots = unicodedata.name(sign).partition("DOTS-")[2]
        for height, dot in enumerate("7321"):
            if dot in dots:
                levels.setdefault(ink, []).append(4 * row + height)
    return levels


def curve(value_at):
    nm = list(range(400, 1001, 10))
    return {"wavelength_nm": nm, "values": [value_at(x) for x in nm]}


def test_a_spectrum_is_a_line_to_scale_with_its_gaps_and_replicates():
    main = curve(lambda nm: None if nm > 850 else 0.4 if nm > 700 else 0.4 / 3)
    chart = Chart("caption", main, [curve(lambda nm: 0.8 / 3)], whole=True)
    assert drawn_levels(chart, "500") == {palette.STRONG: [12, 13], palette.TRACE: [26]}
    assert drawn_levels(chart, "800") == {palette.STRONG: [38, 39], palette.TRACE: [26]}
    assert drawn_levels(chart, "900") == {palette.TRACE: [26]}


def test_the_visible_view_gives_each_doubling_the_same_height():
    chart = Chart("caption", curve(lambda nm: 0.8 if nm > 740 else 0.04 if nm < 630 else 0.02))
    # From 0.01 to 0.8 are 6.32 doublings, on 39 dots.
    assert drawn_levels(chart, "550") == {palette.STRONG: [11, 12]}
    assert drawn_levels(chart, "650") == {palette.STRONG: [5, 6]}


@given(
    st.lists(st.none() | st.floats(-2, 200), min_size=1, max_size=8),
    st.integers(0, 170),
    st.integers(0, 40),
    st.booleans(),
)
def test_any_spectrum_keeps_to_its_room(values, width, height, whole):
    odd = {"wavelength_nm": [450 + 100 * n for n in range(len(values))], "values": values}
    widget = Spectrum(lambda: None)
    widget.shown = Chart("", odd, [odd], whole=whole)
    lines = widget.draw(width, height)
    assert len(lines) <= max(height, 1)
    assert all(sum(cell_len(part.text) for part in row) <= width for row in lines)


@pytest.mark.parametrize(
    ("said", "shown"),
    [
        ("Aim the asd at the white panel.", "Aim the ASD at the white panel."),
        ("The last ger reading on plot asd is void.", "The last GER reading on plot asd is void."),
        ("spad: no answer", "SPAD meter: no answer"),
        ("The asd-2 is back in the german trial.", "The asd-2 is back in the german trial."),
    ],
)
def test_instruments_go_by_the_names_on_their_cases(said, shown):
    assert names.spoken(said) == shown


def cell(plot, row=None, column=None, latitude=None, longitude=None):
    return {"id": plot, "row": row, "column": column, "latitude": latitude, "longitude": longitude}


_INDEX = st.none() | st.integers(-3, 3)
_DEGREES = st.none() | st.floats(-90, 90)


@given(st.lists(st.tuples(_INDEX, _INDEX, _DEGREES, _DEGREES), max_size=30))
def test_every_plot_has_a_place_of_its_own_on_the_map(places):
    layout = FieldLayout([cell(str(n), *place) for n, place in enumerate(places)])
    assert len(layout.place_of) == len(places)
    assert all(row < layout.rows and column < layout.columns for row, column in layout.plot_at)


def test_without_a_grid_north_is_up():
    corners = {"sw": (39, -96.001), "se": (39, -96), "ne": (39.001, -96), "nw": (39.001, -96.001)}
    layout = FieldLayout([cell(name, None, None, *at) for name, at in corners.items()])
    assert layout.place_of == {"nw": (0, 0), "ne": (0, 1), "sw": (1, 0), "se": (1, 1)}


def test_the_map_never_speaks_by_colour_alone():
    status = {"a": "done", "b": "started", "c": "skipped", "d": "done"}
    marks = {
        "status": status,
        "flagged": ["d"],
        "values": dict(zip("abcde", range(5), strict=True)),
    }
    for by_value in (False, True):
        colouring = Colouring(marks, by_value)
        assert len({colouring.of_plot(plot)[0] for plot in "abcde"}) == 5
        assert len({colouring.of_patch([plot])[0] for plot in "abcde"}) == 5
