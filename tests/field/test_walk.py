import tomllib

import pytest

from fieldkit.config.protocols import built_in_protocols, parse_protocol
from fieldkit.errors import FieldkitError
from fieldkit.field.plot import Plot
from fieldkit.field.protocol import Equipment, tasks_for
from fieldkit.field.walk import WHOLE_PLOT, Taken, Walk

ASD = Equipment("asd", "asd", "spectrum")
MSR = Equipment("msr", "cropscan", "spectrum")
METER = Equipment("spad", "spad", "spad")
PLOTS = [
    Plot("A", attributes={"barcode": "0017", "block": "1"}),
    Plot("B", attributes={"block": "1"}),
]


def protocol(text):
    return parse_protocol("mine", tomllib.loads(text), "mine.toml")


def walk_of(chosen, equipment=(ASD, METER)):
    return Walk(PLOTS, tasks_for(chosen, equipment))


def take(walk, chl=40.0, **slot_options):
    slot = walk.next_slot(**slot_options)
    step = slot.task.step
    taken = Taken(
        f"{sum(1 for _ in walk.all_taken()):05}{slot.replicate}",
        slot.plot, slot.task.key, slot.replicate, slot.task.device, step.measure, step.target, chl,
    )  # fmt: skip
    walk.add(taken)
    return taken


@pytest.mark.parametrize(
    ("name", "readings"),
    [
        ("prairie", 1 + 5 + 1),
        ("wheat", 5 * (7 + 30 + 2)),
        ("cover", 20 + 6 * 5),
        ("leaves", 5 * 4 * 2),
    ],
)
def test_built_in_protocols_ask_for_what_their_papers_took(name, readings):
    walk = walk_of(built_in_protocols()[name])
    for _ in range(readings):
        assert "A" not in walk.closed
        take(walk)
    assert walk.statuses() == {"A": "done"}


def test_soil_is_measured_once_and_belongs_to_no_plot():
    walk = walk_of(built_in_protocols()["cover"])
    assert {take(walk).plot for _ in range(20)} == {None}
    walk.go_to("B")
    assert take(walk).plot == "B"


def test_each_spectrometer_gets_its_own_height_and_only_a_probe_measures_leaves():
    canopy = [x for x in tasks_for(built_in_protocols()["prairie"], [ASD, MSR]) if x.height_m]
    assert [(x.device, x.height_m) for x in canopy] == [("asd", 1.2), ("msr", 1.4)]
    assert {x.device for x in tasks_for(built_in_protocols()["leaves"], [ASD, MSR])} == {"asd"}


def test_a_voided_replicate_is_asked_for_again_under_its_own_number():
    walk = walk_of(built_in_protocols()["quick"], [ASD])
    second = [take(walk) for _ in range(3)][1]
    walk.remove(second.id)
    assert (walk.next_slot().replicate, walk.statuses()) == (2, {"A": "started"})


def test_an_unavailable_instrument_waits_until_last():
    walk = walk_of(built_in_protocols()["quick"])
    assert [take(walk, unavailable=["asd"]).device for _ in range(4)] == ["spad"] * 3 + ["asd"]


def test_the_walk_returns_to_what_was_left_behind_but_not_to_what_was_skipped():
    walk = walk_of(built_in_protocols()["quick"])
    walk.go_to("B")
    assert walk.next_open().id == "A"
    walk.set_skips("A", [WHOLE_PLOT])
    assert (walk.next_open(), walk.statuses()) == (None, {"A": "skipped"})


ADAPTIVE = 'steps = [{name="leaf", measure="spad", count=2, standard_error_ug_cm2=2, max_count=6}]'


@pytest.mark.parametrize(
    "values",
    [[40, 42], [36, 44, 40, 40], [10, 70, 10, 70, 10, 70]],
    ids=["standard error 1", "4, 2.3, then 1.6", "never, so up to max_count"],
)
def test_sampling_goes_on_until_the_mean_is_sure(values):
    walk = walk_of(protocol(ADAPTIVE))
    for value in values:
        take(walk, chl=value)
    assert walk.next_slot() is None


def test_a_plot_is_found_by_id_or_barcode_and_never_by_a_guess():
    walk = walk_of(built_in_protocols()["quick"])
    assert [walk.find(text).id for text in ("b", " 0017\r")] == ["B", "A"]
    with pytest.raises(FieldkitError, match="No plot"):
        walk.find("1")
    twins = Walk([Plot(name, attributes={"variety": "Avalon"}) for name in "AB"], ())
    with pytest.raises(FieldkitError, match="fits 2 plots"):
        twins.find("avalon")
    with pytest.raises(FieldkitError, match="No plot"):
        walk.find("17")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "at least one"),
        ('steps = [{name="a", measure="spad", cont=3}]', "step 1.*Did you mean count"),
        ('steps = [{name="a", measure="spad", count="3"}]', "count must be a whole number"),
        ('steps = [{name="a", measure="smell"}]', "one of spectrum, spad, trait"),
        ('steps = [{name="a"}]', "measure is missing"),
        ('steps = [{name="a", measure="spad", count=0}]', "from 1 to 1000"),
        ('steps = [{name="a", measure="spad"}, {name="a", measure="spad"}]', "named twice"),
        ('[steps]\nname="a"', r"\[\[steps\]\]"),
    ],
)
def test_a_bad_protocol_is_refused_with_its_place_and_cause(text, cause):
    with pytest.raises(FieldkitError, match=f"mine.toml.*{cause}"):
        protocol(text)
