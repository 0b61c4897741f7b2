"""A day of 200 plots in which half go wrong, each in one way and by a random amount.

Run with -s to see the figures.
"""

import random
from collections import Counter

from fieldkit.field.protocol import Step
from tests.logger.rig import rigged

STEPS = (
    Step("canopy", "spectrum", count=3, instrument="asd", height_m=1.2),
    Step("leaf", "spad", count=3),
)
CLOUDS = ("light_changed", "light_unsteady")
BAD_AIM = ("saturated", "weak_signal", "panel_as_target", "outlier", "target_as_reference")
KINDS = (*CLOUDS, *BAD_AIM, "stale_reference", "spad_disagrees", "wrong_plot")
COLD_PLOTS, LATE_PLOTS, NARROW_PLOTS = range(3), range(196, 200), range(190, 194)


class FaultyDay:
    def __init__(self, rig):
        self.rig, self.scene, self.chance = rig, rig.scene, random.Random(7)
        self.faults = []
        """Each is a flag code with the readings that it spoiled."""
        self.refusals_expected = 0

    def walk_plot(self, index):
        kind = KINDS[index // 2 % len(KINDS)] if index % 2 and 10 <= index < 190 else None
        if index == COLD_PLOTS.stop:
            self.scene.advance(1800)
        if index == LATE_PLOTS.start:
            self.scene.advance(6.7 * 3600 - self.scene.elapsed_s())
        if kind in ("light_changed", "target_as_reference"):
            self.rig.ask("reference", device="asd")
        if kind == "target_as_reference":
            self.reference_on_the_canopy()
        self.rig.press_until("CANOPY 1/3")
        spectra = self.spectra(kind)
        leaves = self.leaves(kind)
        for code, plots in (
            ("cold", COLD_PLOTS),
            ("low_sun", LATE_PLOTS),
            ("wide_footprint", NARROW_PLOTS),
        ):
            if index in plots:
                self.faults += [(code, [each]) for each in spectra]
        if kind == "spad_disagrees":
            self.faults.append((kind, leaves))
        if kind == "light_changed":
            self.take_panel()
            self.scene.set_cloud(1)
            self.take_panel()
        self.scene.advance(20)

    def reference_on_the_canopy(self):
        self.rig.press_until("PANEL")
        self.refusals_expected += 1
        self.press(lambda: self.scene.point_at(self.chance.choice(["canopy", "soil"]), self.plot))

    def spectra(self, kind):
        spoiled, taken = self.chance.randrange(3), []
        if kind == "light_changed":
            self.scene.set_cloud(self.chance.uniform(0.7, 0.97))
        for replicate in range(3):
            if kind == "stale_reference" and replicate == 2:
                self.scene.advance(self.chance.uniform(600, 660))
                self.rig.ask("skip")
            self.rig.press_until(f"CANOPY {replicate + 1}/3")
            mishap = self.mishaps().get(kind) if replicate == spoiled else None
            taken.append(self.press(mishap, moved=kind == "wrong_plot" and replicate == spoiled))
        if kind == "light_changed":
            self.faults += [(kind, [each]) for each in taken]
        elif kind == "stale_reference":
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

    def take_panel(self):
        self.rig.ask("reference", device="asd")
        self.rig.press_until("CANOPY 1/3")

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


def test_faults_are_caught_and_clean_readings_pass(db):
    with rigged(db, *STEPS, plots=200, narrow=NARROW_PLOTS) as rig:
        day = FaultyDay(rig)
        rig.ask("skip")  # the warm-up
        for index in range(200):
            day.walk_plot(index)
        rig.press_until("FINISHED")
        rig.settle()
    flags = {row["id"]: set((row["flags"] or "").split()) for row in rig.rows()}
    injected = Counter(code for code, _ in day.faults)
    caught = Counter(code for code, ids in day.faults if any(code in flags[x] for x in ids))
    injected["target_as_reference"] = day.refusals_expected
    caught["target_as_reference"] = len(
        rig.rows("SELECT id FROM frames WHERE context LIKE '%target_as_reference%'")
    )
    clean = flags.keys() - {each for _, ids in day.faults for each in ids}
    false_alarms = Counter(" ".join(sorted(flags[each])) for each in clean if flags[each])
    print({code: f"{caught[code]}/{n}" for code, n in injected.items()}, len(clean), false_alarms)
    assert (len(flags), len(injected)) == (1200, len(KINDS) + 3)
    assert all(0.95 * n <= caught[code] <= n for code, n in injected.items())
    assert false_alarms.total() <= 0.02 * len(clean)
