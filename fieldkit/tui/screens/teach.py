"""Teaching the logger an instrument that it does not understand, one instruction at a time."""

import asyncio
import re
from collections.abc import Awaitable
from functools import partial

from textual.app import ComposeResult
from textual.containers import Container

from fieldkit.errors import FieldkitError
from fieldkit.logger.teaching.view import Action, LessonView, Stage
from fieldkit.tui.lines import Paragraph
from fieldkit.tui.names import spoken
from fieldkit.tui.news import Note
from fieldkit.tui.palette import ACTION, CAUTION, EMPTY, PLAIN, QUIET, STRONG
from fieldkit.tui.scanner import NUMBER_KEYS
from fieldkit.tui.screens import dialogs
from fieldkit.tui.screens.page import Page
from fieldkit.tui.session import Session
from fieldkit.tui.widgets.buttons import Button, Buttons
from fieldkit.tui.widgets.drawn import Prose
from fieldkit.tui.widgets.rows import Item

_LOOK_EVERY_S = 0.25
_LONGEST = 200
_NOT_UNDERSTOOD = re.compile("bytes kept|bytes are kept|do not fit its profile")
_LISTENING = ("measure", "check")


class Teach(Page):
    """The logger holds the lesson. This shows its stage, and sends the answers."""

    def __init__(self, session: Session, device: str, lesson: LessonView) -> None:
        super().__init__(session, spoken(f"Teach the {device}"))
        self._device, self._lesson = device, lesson
        self._text = ""
        self._turn = asyncio.Lock()  # or an old answer could overtake a newer one
        self._looks = 0
        self._prose, self._pad = Prose(), Buttons(columns=4, id="pad")

    @property
    def _stage(self) -> Stage:
        return self._lesson["stage"]

    def body(self) -> ComposeResult:
        yield Container(self._prose, self._pad, classes="panes")

    def on_mount(self) -> None:
        self.set_interval(_LOOK_EVERY_S, self._look_again)

    def buttons(self) -> list[Button]:
        if self._stage == "done":
            return [Button("enter", "Go on measuring", self.go_home, style=ACTION)]
        is_cropscan = self._lesson["driver"] == "cropscan"
        return [
            Button("escape", "Stop", self._stop),
            Button("r", "Rate", self._choose_baud),
            *([Button("f", "File", self._choose_file)] if self._lesson["driver"] == "ger" else []),
            *([Button("b", "Bands", self._ask_bands)] if is_cropscan else []),
            *([self._button("u", "Retype", "back")] if self._lesson["shown"] else []),
            self._button("a", "Start again", "again"),
            self._button("s", "Save bytes", "save"),
        ]

    def other_keys(self) -> list[Button]:
        if self._stage == "confirm":
            return [self._button("n", "No", "no"), self._button("y", "Yes", "yes")]
        if self._stage == "done":
            return [Button(" ", "Go on", self.go_home), Button("escape", "Go on", self.go_home)]
        if self._stage != "type":
            return []
        digits = {key: Button(key, key, partial(self._add, key)) for key in NUMBER_KEYS}
        save = Button("enter", "OK", self._send_typed, style=ACTION)
        next_band = Button(" ", "Next", partial(self._add, " "))
        return [
            *(digits[key] for key in "789"),
            Button("backspace", "Delete", self._delete),
            *(digits[key] for key in "456,123"),
            next_band if self._lesson["driver"] == "cropscan" else Button(" ", "OK", save.action),
            *(digits[key] for key in "-0."),
            save,
        ]

    def press(self, key: str) -> bool:
        """Space does the walk's step only where a reading is wanted, and is not typed."""
        step = self.session.step
        measures = self._stage in _LISTENING and step is not None and not step["keypad"]
        return super().press(key) or (key == " " and not measures)

    def is_ended_by(self, run: str) -> bool:
        return self._stage == "type" and set(run) <= set(NUMBER_KEYS)

    def notes(self) -> list[Note]:
        """That bytes are not understood is no news here."""
        return [x for x in super().notes() if not _NOT_UNDERSTOOD.search(x.text)]

    def show(self) -> None:
        keys = self.other_keys() if self._stage in ("type", "confirm") else []
        self._pad.display = bool(keys)
        self._pad.show(keys)
        self._prose.show(_paragraphs(self._lesson, self._text, self._place()))

    def subject(self) -> object:
        return self._looks

    async def load(self) -> None:
        async with self._turn:
            if self._stage != "done":
                self._lesson = await self.session.ask("_teach", device=self._device, action="look")

    def _look_again(self) -> None:
        if self.app.screen is self:
            self._looks += 1
            self.update()

    def _place(self) -> str:
        step, plot = self.session.step, self.session.plot
        if not (step and plot) or self._stage not in _LISTENING:
            return ""
        return f"It counts for the walk, which is at plot {plot['id']}, {step['title']}."

    def _button(self, key: str, label: str, action: Action) -> Button:
        return Button(key, label, partial(self._do, action), guarded=True, style=STRONG)

    async def _do(self, action: Action, text: str = "") -> None:
        async with self._turn:
            self._lesson = await self.session.do(
                "_teach", device=self._device, action=action, text=text
            )
        if self._stage == "done":
            self.session.news.forget("trouble")

    def _stop(self) -> Awaitable[None]:
        self.close()
        return self._do("stop")

    def _add(self, key: str) -> None:
        self._text = (self._text + key)[:_LONGEST]

    def _delete(self) -> None:
        self._text = self._text[:-1]

    async def _send_typed(self) -> None:
        """Clears the field at once, so that a second Enter cannot send the value again."""
        text, self._text = self._text, ""
        try:
            await self._do("shown", text)
        except FieldkitError:
            self._text = self._text or text
            raise

    async def _choose_baud(self) -> None:
        names = [str(baud) for baud in self._lesson["bauds"]]
        await self._do("baud", await dialogs.choose_name(self, "The rate in its manual", names))

    async def _choose_file(self) -> None:
        heading, files = "A file that this GER saved", self._lesson["files"]
        rows = [*(Item(x, x.rpartition("/")[2], x) for x in files), Item(dialogs.OTHER, "Another…")]
        file = await dialogs.choose(self, heading, rows) if files else dialogs.OTHER
        if file == dialogs.OTHER:
            file = await dialogs.ask_text(self, heading, "Type its path.")
        await self._do("file", file)

    async def _ask_bands(self) -> None:
        advice = "Type their wavelengths in nm, in the order sent, such as 550 660 880."
        await self._do("bands", await dialogs.ask_text(self, "The head's bands", advice))


async def teach(page: Page, device: str) -> None:
    lesson = await page.session.do("_teach", device=device, action="start")
    if not isinstance(page.app.screen, Teach):
        page.open(Teach(page.session, device, lesson))


def offers(page: Page) -> list[Button]:
    """A button for the first instrument that sends what nobody understands."""
    names = [device["name"] for device in page.session.devices if device["needs_teaching"]]
    return [
        Button("h", spoken(f"Teach the {name}"), partial(teach, page, name), style=CAUTION)
        for name in names[:1]
    ]


def _paragraphs(lesson: LessonView, text: str, place: str) -> list[Paragraph]:
    stage, shown = lesson["stage"], "; ".join(lesson["shown"])
    order, advice = _instruction(lesson)
    paragraphs: list[Paragraph] = [
        (order, ACTION),
        (f"> {text}█" if stage == "type" else "", EMPTY),
        (lesson["message"], PLAIN if stage == "done" else CAUTION),
        (advice, PLAIN),
        (place, PLAIN),
        *((f"It assumes {each}.", PLAIN) for each in lesson["assumed"] if stage != "check"),
        (f"You typed {shown}" if shown and stage != "done" else "", PLAIN),
        (f"Heard at {lesson['line']}: {lesson['last_bytes'] or 'nothing yet'}", QUIET),
    ]
    return [paragraph for paragraph in paragraphs if paragraph[0]]


def _instruction(lesson: LessonView) -> tuple[str, str]:
    driver = lesson["driver"]
    every_band = "Give each band in percent, with Next between them." * (driver == "cropscan")
    variety = {"spad": "Choose leaves that differ.", "ger": "Scan both the panel and plants."}
    question = "Is that plausible?" if driver == "ger" else "Does the display show that?"
    when = (
        f"showed for reading {len(lesson['shown']) + 1}" if lesson.get("is_retyping") else "shows"
    )
    return {
        "baud": (
            f"Take a trial reading. Listening at {lesson['line']}.",
            "It goes on no plot. If you know the baud rate, or it sends binary, press Rate.",
        ),
        "file": ("Press File, and choose a signature file that this GER saved.", ""),
        "measure": (
            f"Take reading {lesson['taken'] + 1} of {lesson['wanted']}.",
            variety.get(driver, "Measure green plants."),
        ),
        "type": (f"Type what the display {when}.", every_band),
        "learning": ("Learning…", ""),
        "check": ("Take one more reading, as a check.", ""),
        "confirm": (f"fieldkit reads {lesson['read']}. {question}", ""),
        "done": ("Learned, and in use.", ""),
    }[lesson["stage"]]
