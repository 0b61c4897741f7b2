"""An operator who does anything in any order, and notes what they meant."""

from datetime import UTC, datetime

from fieldkit.errors import FieldkitError
from fieldkit.logger.devices.worker import Connected, Lost
from fieldkit_drivers.reading import Fix, Trigger
from tests.logger.stateful.invariants import check_readings, check_sync
from tests.logger.stateful.notebook import STEPS_OF, WALK_S, Done, Notebook
from tests.logger.stateful.world import PLOTS, SHORTLY_BEFORE_MIDNIGHT, scan

_MAY_COMPLETE = ("enter", "move", "restore")


class Operator(Notebook):
    def __init__(self, world, chance):
        super().__init__(world)
        self.chance, self.second_screen = chance, self.screen
        self.under_way = {}
        self.unplugged = set()

    def act(self):
        (action,) = self.chance.choices(list(ACTIONS), list(ACTIONS.values()))
        self.world.logger.book.day.look()  # as the screens are sent the state after each change
        self.world.now_s += self.chance.choice([0.01, 0.3, 1.5, 3, 8])
        self.screen = self.world.ask("state")
        self.world.now_s += 0.01
        action(self)
        return action.__name__

    # Measuring.

    def obey(self):
        """Most of a day is what the screen asks for, or no plot would ever be finished."""
        device = self.screen["step"]["device"]
        if "gun" in self.under_way:
            self.end_scan()
        elif "ger" in self.under_way:
            self.last_byte()
        elif self.screen["step"]["action"] == "enter":
            self.type_value()
        elif self.screen["step"]["action"] == "finished":
            self.new_visit()
        elif device == "meter":
            self.chance.choice([self.clip, self.double_clip])()
        elif device == "ger":
            self.first_byte()
        else:
            self.press()

    def press(self):
        """On either of two screens, of which one may be far behind, or with the trigger."""
        shown = self.chance.choice([self.screen] * 5 + [self.second_screen])
        if self.chance.random() < 0.2 and "gun" not in self.unplugged:
            shown = self.screen
            self.world.report("gun", Trigger())
        else:
            self.request("step", token=shown["step"]["token"])
        if self.world.strings("gun").jobs and "gun" not in self.under_way:
            assert shown["plot"]["id"] == self.plot
            assert shown["step"]["title"] == self.screen["step"]["title"]
            assert not (self.has_just_moved_on and shown["step"]["action"] == "measure")
            self.under_way["gun"] = self.meaning("gun")
        self.second_screen = self.screen

    def end_scan(self):
        if meant := self.under_way.pop("gun", None):
            job = self.world.strings("gun").jobs.pop()
            assert job.cancelled == meant.void
            if self.chance.random() < (0.5 if job.cancelled else 0.1):
                job.error = "It failed."
                self.world.report("gun", job)
            else:
                job.frame = scan(meant.number, meant.of)
                self.deliver(meant, job)

    def first_byte(self):
        wanted = self.screen["step"]["device"] == "ger" or self.chance.random() < 0.1
        if wanted and not {"ger"} & {*self.under_way, *self.unplugged}:
            self.under_way["ger"] = self.meaning("ger")
            self.keep_sending()

    def last_byte(self):
        if meant := self.under_way.pop("ger", None):
            self.deliver(meant, scan(meant.number, meant.of, meant.began_s))

    def clip(self):
        wanted = self.screen["step"]["device"] == "meter" or self.chance.random() < 0.2
        if wanted and "meter" not in self.unplugged:
            meant = self.meaning("meter")
            self.deliver(meant, scan(meant.number, "leaf", meant.began_s))

    def type_value(self):
        meant = self.meaning("keypad")
        self.world.events.clear()
        self.unsaved.append(meant)
        if self.request("enter", text=meant.raw.decode(), token=self.screen["step"]["token"]):
            self.scans.append(meant)
        else:
            self.unsaved.remove(meant)

    def double_clip(self):
        self.clip()
        self.world.now_s += 0.4
        self.screen = self.world.ask("state")
        self.clip()

    # Steering and correcting.

    def undo(self):
        self.keep_sending()
        going = [x for x in map(self.under_way.get, ("gun", "ger")) if x and not x.void]
        if going:
            assert self.request("undo")
            going[0].void = True
            self.seen["undo during a scan"] += 1
            check_readings(self, 12)
            return
        done = next((x for x in reversed(self.history) if x.visit == self.visit), None)
        if done and done.is_reading and done.was[0][0].void:
            self.history.remove(done)
            return
        if not self.request("undo"):
            assert done is None or self.disk_is_down or self.unsaved
            return
        assert done
        self.history.remove(done)
        for meant, void, plot in done.was:
            meant.void, meant.plot, meant.plots = void, plot, {plot}
        if done.panel:
            self.panels[done.panel[0]] = None
        back_in = done.was[0][2] if done.is_reading else done.skipped_in
        assert back_in in (None, self.world.ask("state")["plot"]["id"])
        self.world.now_s += WALK_S  # to read what was taken back
        check_readings(self, 40)

    def redo(self):
        plot = self.chance.choice([self.plot, self.chance.choice(PLOTS)])
        going = self.under_way.get("gun")
        self.keep_sending()
        accepted = self.request("redo", plot=plot)
        if arriving := self.under_way.get("ger"):
            if self.is_told("The ger scan under way is dropped"):
                assert plot in arriving.plots
                arriving.void = True
            elif accepted and arriving.of != "panel":
                assert arriving.void or arriving.plots != {plot}
        if going and self.world.strings("gun").jobs[0].cancelled:
            assert going.void or plot in going.plots
            going.void = True
        if accepted:
            assert not going or going.void or going.of == "panel" or plot not in going.plots
            here = [
                x for x in self.saved() if (x.visit, x.plot, x.void) == (self.visit, plot, False)
            ]
            self.change(here, void=True)
            self.moved_on_at_s = None

    def skip(self):
        step, op = self.screen["step"], self.chance.choice(["skip", "skip", "skip_plot"])
        was_closed = self.world.ask("marks")["status"].get(self.plot) in ("done", "skipped")
        if not self.request(op):
            return
        if op == "skip_plot" and not was_closed:
            self.history.append(Done(self.visit, skipped_in=self.plot))
        elif op == "skip" and step["action"] not in ("next", "finished"):
            self.history.append(Done(self.visit))

    def jump(self):
        plot = self.chance.choice(PLOTS)
        if self.request("jump", plot=self.chance.choice([plot, f"code-{plot}", plot.lower()])):
            assert self.world.ask("state")["plot"]["id"] == plot
            self.moved_on_at_s = None

    def back(self):
        if self.request("back"):
            self.moved_on_at_s = None

    def move(self):
        plot = self.chance.choice(PLOTS)
        for meant in self.any_reading():
            if self.request("move", ids=[meant.id], plot=plot):
                self.change([meant], plot=plot, plots={plot})

    def void_or_restore(self):
        for meant in self.any_reading():
            if self.request("restore" if meant.void else "void", ids=[meant.id]):
                self.change([meant], void=not meant.void)

    def ask_for_panel(self):
        self.request("reference", device=self.chance.choice(["gun", "ger"]))

    def new_visit(self):
        if self.request("start_visit", trial="trial", protocol="own"):
            self.moved_on_at_s = None
            if "ger" in self.under_way:
                self.under_way["ger"].plots.add(None)
                self.under_way["ger"].visit = self.under_way["ger"].step = None

    # The world.

    def dawdle(self):
        self.world.now_s += self.chance.choice([100, 280, 600] if self.under_way else [10, 100])
        self.world.ask("state")
        self.last_byte()

    def unplug_or_replug(self):
        device = self.chance.choice([*STEPS_OF, *self.unplugged, *self.unplugged])
        if device in self.unplugged:
            self.unplugged.remove(device)
            self.world.report(device, Connected({}))
            return
        self.end_scan() if device == "gun" else self.last_byte()
        self.unplugged.add(device)
        self.world.report(device, Lost("Unplugged."))

    def break_disk(self):
        if self.chance.random() < 0.5:
            self.world.disk_is_full = True
        elif not self.is_locked:
            self.world.other.execute("BEGIN IMMEDIATE")
            self.is_locked = True

    def mend_disk(self):
        self.world.disk_is_full = False
        if self.is_locked:
            self.world.other.execute("ROLLBACK")
            self.is_locked = False
        self.tick()

    def tick(self):
        self.watching(self.world.tick)

    def results(self):
        self.watching(self.world.compute_results)

    def clock_jump(self):
        self.world.clock_error_s = self.chance.uniform(-1e5, 1e5)
        true = datetime.fromtimestamp(SHORTLY_BEFORE_MIDNIGHT + self.world.now_s, UTC)
        if self.chance.random() < 0.3:
            self.world.report("meter", Fix(true))

    def sync(self):
        if not self.disk_is_down:
            self.world.sync()
            self.seen["synced"] += not self.world.ask("state")["sync"]["backlog"]
            check_sync(self)
            self.chance.choice([Operator.move, Operator.void_or_restore, Operator.skip])(self)
            check_sync(self)

    def restart(self):
        self.end_scan()
        self.last_byte()
        if self.request("stop"):
            assert not self.unsaved
        else:
            self.seen["stop while readings wait"] += bool(self.unsaved)
            self.world.logger.stop()  # as systemd does
        self.world.wait_until_stopped()
        was_down, self.world.disk_is_full = self.disk_is_down, False
        if self.is_locked:
            self.world.other.execute("ROLLBACK")
        self.is_locked, before = False, self.world.events
        self.world.start()
        self.unplugged, self.panels, self.moved_on_at_s = set(), {}, None
        self.note_saved()
        assert not self.unsaved, before[-5:]
        if was_down:  # what Undo would take back could not be written, so nobody relies on it
            self.new_visit()
        check_readings(self)

    # What the actions share.

    def keep_sending(self):
        if meant := self.under_way.get("ger"):
            ger = self.world.logger.book.instruments["ger"]
            ger._burst = (meant.began_s, self.world.now_s, 0)
            ger.note_traffic("received", bytes(100))

    def deliver(self, meant, report):
        if meant.device == "ger":
            self.allow_for_what_waits(meant)
        if meant.device != "gun":
            meant.came_at_new_day = self.world.ask("state")["visit_is_old"]
        self.scans.append(meant)
        self.unsaved.append(meant)
        if meant.device == "ger" and meant.of == "canopy":
            step = self.world.ask("state")["step"]
            self.seen["panel due in a scan"] += (step["device"], step["title"]) == ("ger", "PANEL")
        self.watching(lambda: self.world.report(meant.device, report))
        assert self.disk_is_down or not self.unsaved or self.is_told("NOT SAVED")

    def request(self, op, **arguments):
        try:
            self.watching(lambda: self.world.ask(op, **arguments), op in _MAY_COMPLETE)
        except FieldkitError:
            return False
        finally:
            self.note_saved()
        return True

    def any_reading(self):
        recent = [each for each in self.saved()[-12:] if each.visit == self.visit]
        return [self.chance.choice(recent)] if recent else []


ACTIONS = {
    Operator.obey: 60,
    Operator.press: 4,
    Operator.end_scan: 2,
    Operator.first_byte: 3,
    Operator.last_byte: 1,
    Operator.clip: 3,
    Operator.undo: 4,
    Operator.redo: 1,
    Operator.skip: 2,
    Operator.jump: 1,
    Operator.back: 0.5,
    Operator.move: 2,
    Operator.void_or_restore: 1,
    Operator.ask_for_panel: 0.5,
    Operator.new_visit: 0.3,
    Operator.dawdle: 3,
    Operator.unplug_or_replug: 1,
    Operator.break_disk: 1,
    Operator.mend_disk: 5,
    Operator.tick: 2,
    Operator.results: 1,
    Operator.clock_jump: 0.5,
    Operator.sync: 0.4,
    Operator.restart: 0.6,
}
