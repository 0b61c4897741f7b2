"""The commands of the measuring screen. The toolbar, the menu and the help all come from here."""

from collections.abc import Awaitable, Callable, Iterable
from dataclasses import dataclass
from functools import partial

from textual.app import ComposeResult

from fieldkit.errors import FieldkitError
from fieldkit.tui.lines import Paragraph
from fieldkit.tui.palette import PLAIN, STRONG
from fieldkit.tui.screens import dialogs
from fieldkit.tui.screens.box import Box
from fieldkit.tui.screens.browser import open_files
from fieldkit.tui.screens.end_of_day import EndOfDay
from fieldkit.tui.screens.instruments import Instruments
from fieldkit.tui.screens.keypad import Keypad
from fieldkit.tui.screens.map import Map
from fieldkit.tui.screens.page import Page
from fieldkit.tui.screens.reader import Messages, Method, Reader
from fieldkit.tui.screens.review import Review
from fieldkit.tui.screens.set_up import SetUp
from fieldkit.tui.session import Session
from fieldkit.tui.widgets.buttons import Action, Button, Buttons

Run = Callable[[Page], Awaitable[object] | None]

_ADVICE = (
    "Space, a tap on the big button or the instrument's trigger does the step.",
    "Scan a barcode on any screen to go to its plot.",
    "Where a step takes a number, just type it.",
    "One beep: saved. Two: panel taken. A rattle: trouble.",
)


@dataclass(frozen=True)
class Command:
    """A key of the measuring screen. `meaning` is its line in the help."""

    key: str
    label: str
    meaning: str
    run: Run
    guarded: bool = False


class Help(Reader):
    """Lists every command with its key."""

    def __init__(self, session: Session) -> None:
        super().__init__(session, "Help")
        keys: list[Paragraph] = [(f"{x.key}  {x.label:12} {x.meaning}", PLAIN) for x in COMMANDS]
        self.prose.show([*((text, STRONG) for text in _ADVICE), ("", PLAIN), *keys])


class Menu(Page):
    """Every command as a large button."""

    def __init__(self, home: Page) -> None:
        super().__init__(home.session, "More")
        self._keys = [
            Button(x.key, x.label, partial(self._leave_for, x.action), x.guarded)
            for x in buttons_for(home, COMMANDS)
        ] + [self.closer()]
        self._grid = Buttons(id="menu")
        self._grid.show(self._keys)

    def body(self) -> ComposeResult:
        yield self._grid

    def other_keys(self) -> list[Button]:
        return [*self._keys, Button("tab", "Close", self.close)]

    def _leave_for(self, action: Action) -> Awaitable[object] | None:
        self.close()
        return action()


def buttons_for(page: Page, commands: Iterable[Command]) -> list[Button]:
    # There is no Quit in a browser, which would only open the screen again.
    usable = (x for x in commands if not (x.run is _quit and page.app.is_web))
    return [Button(x.key, x.label, partial(x.run, page), x.guarded) for x in usable]


def _at_step(op: str) -> Run:
    return lambda page: page.session.do_at_step(op)


def _screen(kind: Callable[[Session], Page]) -> Run:
    return lambda page: page.open(kind(page.session))


def _for_device(op: str) -> Run:
    """A request for the step's instrument if that takes a panel, or else for all that do."""

    def run(page: Page) -> Awaitable[object]:
        state = page.session.seen()
        if not (names := [x["name"] for x in state["devices"] if x["needs_reference"]]):
            raise FieldkitError("No instrument here takes a panel.")
        in_hand = state["step"]["device"]
        return page.session.do(op, device=in_hand if in_hand in names else None)

    return run


def _plot_seen(page: Page) -> str:
    if (plot := page.session.seen()["plot"]) is None:
        raise FieldkitError("There is no plot yet. Set up first.")
    return plot["id"]


def _undo(page: Page) -> Awaitable[object]:
    return page.session.undo()


def _go_to(page: Page) -> Awaitable[object]:
    return dialogs.ask_and_do(page, "Go to", "Type a plot's id, or scan it.", "jump", "plot")


def _note(page: Page) -> Awaitable[None]:
    plot = _plot_seen(page)
    return dialogs.write_note(page, f"plot {plot}", plot=plot)


def _redo(page: Page) -> Awaitable[None]:
    return dialogs.redo(page, _plot_seen(page))


def _quit(page: Page) -> None:
    page.app.exit()


COMMANDS = (
    Command("b", "Back", "Go to the previous plot", lambda x: x.session.do("back"), guarded=True),
    Command("s", "Skip", "Leave out this step", _at_step("skip"), guarded=True),
    Command(
        "f", "Skip plot", "Go to the next unfinished plot", _at_step("skip_plot"), guarded=True
    ),
    Command("g", "Go to", "Find a plot by id or barcode", _go_to),
    Command("u", "Undo", "Take back this scan or the last action", _undo, guarded=True),
    Command("x", "Redo plot", "Void this plot and measure it again", _redo),
    Command("n", "Note", "Write a note on this plot", _note),
    Command("p", "Panel", "Take a white reference next", _for_device("reference"), guarded=True),
    Command("o", "Optimise", "Optimise on the panel next", _for_device("optimise"), guarded=True),
    Command("k", "Keypad", "Type a SPAD value or a trait", _screen(Keypad)),
    Command("l", "Light", "Correct plots after the light changed", dialogs.mend_light),
    Command(
        "v", "Spectrum", "Show 400-800 nm, or all bands", lambda x: x.session.switch_spectrum()
    ),
    Command("j", "Method", "See how the numbers were found", _screen(Method)),
    Command("m", "Map", "See progress or results in the field", _screen(Map)),
    Command("r", "Review", "Void, move or correct readings", _screen(Review)),
    Command("i", "Instruments", "Check, add or remove instruments", _screen(Instruments)),
    Command("e", "End of day", "See what is missing, flagged or unsent", _screen(EndOfDay)),
    Command("t", "Set up", "Choose plan, protocol, route and visit", _screen(SetUp)),
    Command("d", "Files", "Send a plan, or download readings", open_files, guarded=True),
    Command("c", "Box", "Check the box, or switch it off", _screen(Box)),
    Command("w", "Messages", "Read every warning in full", _screen(Messages)),
    Command("?", "Help", "Show these keys", _screen(Help)),
    Command("q", "Quit", "Close the screen, but go on logging", _quit, guarded=True),
)
