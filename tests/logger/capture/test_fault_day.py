"""Days in wind and haze, on which half of the plots go wrong, each in one way.

Run the soak test with -s to see the figures of docs/checks.md.
"""

import random
from collections import Counter

import pytest

from fieldkit.field.protocol import Step
from tests.logger.rig import rigged

STEPS = (
    Step("canopy", "spectrum", count=3, instrument="asd", height_m=1.2),
    Step("leaf", "spad", count=3),
)
UNITS = {"asd": {}, "spad": {}}
CLOUDS = ("light_changed", "light_unsteady")
BAD_AIM = ("saturated", "weak_signal", "panel_as_target", "outlier", "target_as_reference")
KINDS = (*CLOUDS, *BAD_AIM, "stale_reference", "spad_disagrees", "wrong_plot")
SPREAD, MOST_SWAY = 0.15, 0.03


class FaultyDay:
    def __init__(self, rig, seed, plots):
        self.rig, self.scene, self.chance = rig, rig.scene, random.Random(seed)
        self.scene.seed, self.scene.spread = seed, SPREAD
        self.cold, self.narrow, self.late = odd_plots(plots)
        self.faults = []
        """Each is a flag code with the readings that it spoiled."""
        self.refusals_expected = 0
        self.light = self.light_at_panel = 1.0

    def walk_plot(self, index):
        is_faulty = index % 2 and self.cold.stop < index < self.narrow.start
        kind = KINDS[index // 2 % len(KINDS)] if is_faulty else None
        self.scene.sway = self.chance.uniform(0, MOST_SWAY)
        if index == self.cold.stop:
            self.scene.advance(1800)
        if index == self.late.start:
            self.scene.advance(6.7 * 3600 - self.scene.elapsed_s())
        if kind == "target_as_reference":
            self.rig.ask("reference", device="asd")
            self.reference_on_the_canopy()
        spectra = self.spectra(kind)
        leaves = self.leaves(kind)
        for code, plots in (
            ("cold", self.cold),
            ("low_sun", self.late),
            ("wide_footprint", self.narrow),
        ):
            if index in plots:
                self.faults += [(code, [each]) for each in spectra]
        if kind == "spad_disagrees":
            self.faults.append((kind, leaves))
        self.scene.advance(20)

    def go_on_to(self, title):
        while (at := self.rig.at[1]) != title:
            self.light_at_panel = self.light if at == "PANEL" else self.light_at_panel
            self.rig.press()

    def reference_on_the_canopy(self):
        self.go_on_to("PANEL")
        self.refusals_expected += 1
        self.press(lambda: self.scene.point_at(self.chance.choice(["canopy", "soil"]), self.plot))

    def spectra(self, kind):
        spoiled, taken = self.chance.randrange(3), []
        for replicate in range(3):
            self.go_on_to(f"CANOPY {replicate + 1}/3")
            if kind == "stale_reference" and replicate == 2:
                self.scene.advance(self.chance.uniform(600, 660))
                self.rig.ask("skip")
            if kind == "light_changed" and replicate == spoiled:  # haze comes, or goes
                self.light = self.chance.uniform(0.7, 0.97) if self.light == 1 else 1
                self.scene.set_cloud(self.light)
            mishap = self.mishaps().get(kind) if replicate == spoiled else None
            taken.append(self.press(mishap, moved=kind == "wrong_plot" and replicate == spoiled))
            if self.light != self.light_at_panel:
                self.faults.append(("light_changed", taken[-1:]))
        if kind == "stale_reference":
            self.faults.append((kind, [taken[2]]))
        elif kind in self.mishaps() or kind == "wrong_plot":
            self.faults.append((kind, [taken[spoiled]]))
        return taken

    def leaves(self, kind):
        def other_leaf():
            truth = self.scene.truth(self.plot).chl_ug_cm2
            self.scene.set_plot("other", chl_ug_cm2=truth + (-shift if truth > 38 else shift))
            self.scene.point_at("canopy", "other", self.chance.randrange(1, 99))

        shift = self.chance.uniform(20, 30)
        return [self.press(other_leaf if kind == "spad_disagrees" else None) for _ in range(3)]

    def mishaps(self):
        scene, uniform = self.scene, self.chance.uniform
        return {
            "saturated": lambda: scene.pass_cloud(uniform(5, 9), 60),  # a glint
            "light_unsteady": lambda: scene.pass_cloud(uniform(0.3, 0.85), 1.5 + uniform(0.2, 0.6)),
            "weak_signal": lambda: scene.point_at("cap"),
            "panel_as_target": lambda: scene.point_at("panel"),
            "outlier": lambda: scene.point_at("soil", self.plot),
        }

    def press(self, mishap, moved=False):
        rig, here = self.rig, self.scene.position
        self.plot = rig.at[0]
        if moved:
            self.scene.move_to(here[0] + 5 / 111_000, here[1])
            rig.wait_for_gps(5)
        rig.mishap = mishap and (lambda prompt: mishap())
        rig.press(with_gps=not moved)
        rig.mishap = None
        self.scene.pass_cloud(1, 0)
        if moved:
            self.scene.move_to(*here)
        last = rig.state["last"]
        return last and last["id"]


def odd_plots(plots):
    """Those that are measured cold, those that are narrow, and those under a low sun."""
    return range(2), range(plots - 4, plots - 2), range(plots - 2, plots)


def score(db, seed, plots):
    """By flag: faults injected, faults caught, and clean readings flagged."""
    with rigged(db, *STEPS, plots=plots, narrow=odd_plots(plots)[1], units=UNITS) as rig:
        day = FaultyDay(rig, seed, plots)
        rig.ask("skip")  # the warm-up
        for index in range(plots):
            day.walk_plot(index)
        day.go_on_to("FINISHED")
        rig.settle()
    rows = {row["id"]: row for row in rig.rows()}
    flags = {key: set((row["flags"] or "").split()) for key, row in rows.items()}
    injected = Counter(code for code, _ in day.faults)
    caught = Counter(code for code, ids in day.faults if any(code in flags[x] for x in ids))
    injected["target_as_reference"] = day.refusals_expected
    caught["target_as_reference"] = len(
        rig.rows("SELECT id FROM frames WHERE context LIKE '%target_as_reference%'")
    )
    hazy = {rows[ids[0]]["reference_id"] for code, ids in day.faults if code == "light_changed"}
    clean = Counter()
    for each in flags.keys() - {each for _, ids in day.faults for each in ids}:
        # Nobody can know when haze began, so what came before it is flagged too.
        before_haze = (
            {"light_changed"} & flags[each] if rows[each]["reference_id"] in hazy else set()
        )
        clean.update([*(flags[each] - before_haze), *("before haze" for _ in before_haze)])
        clean.update(all=1, false_alarms=bool(flags[each] - before_haze))
    assert (len(flags), len(injected)) == (6 * plots, len(KINDS) + 3)
    return injected, caught, clean


def test_a_short_day_has_every_kind_of_fault_and_most_are_caught(db):
    injected, caught, clean = score(db, 7, 28)
    assert sum(caught[code] == n for code, n in injected.items()) >= len(injected) - 2
    assert clean["false_alarms"] <= 0.15 * clean["all"]


@pytest.mark.soak
@pytest.mark.timeout(3600)
def test_a_whole_day(db):
    injected, caught, clean = score(db, 101, 200)
    print({code: f"{caught[code]}/{n}" for code, n in injected.items()}, dict(clean))
    assert all(0.5 * n <= caught[code] <= n for code, n in injected.items())
    assert caught.total() >= 0.9 * injected.total()
    assert clean["false_alarms"] <= 0.1 * clean["all"]
