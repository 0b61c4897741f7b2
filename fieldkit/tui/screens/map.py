"""The map screen."""

from collections import defaultdict
from dataclasses import replace
from functools import partial

from textual.app import ComposeResult

from fieldkit.logger.messages import Marks
from fieldkit.tui import names
from fieldkit.tui.palette import ACTION, BAR
from fieldkit.tui.screens.dialogs import OTHER, choose
from fieldkit.tui.screens.page import Page
from fieldkit.tui.session import Session
from fieldkit.tui.widgets.bars import Bar
from fieldkit.tui.widgets.buttons import Button
from fieldkit.tui.widgets.field_map import Colouring, FieldMap, View
from fieldkit.tui.widgets.rows import Item

_ARROWS = (("left", "◀", 0, -1), ("up", "▲", -1, 0), ("down", "▼", 1, 0), ("right", "▶", 0, 1))


class Map(Page):
    """Shows the field, coloured by progress or by a result, and goes to the plot that is tapped."""

    def __init__(self, session: Session) -> None:
        super().__init__(session, "Map")
        self._map = FieldMap(lambda plot: partial(self.jump, plot))
        self._legend = Bar()
        self._metrics: list[str] = []

    def body(self) -> ComposeResult:
        yield self._map
        yield self._legend

    def buttons(self) -> list[Button]:
        afar = self._map.shown and self._map.shown.from_afar
        arrows = [Button(key, sign, partial(self._map.move, *way)) for key, sign, *way in _ARROWS]
        others = [
            self.closer(),
            Button("c", "Colour", self._choose_metric),
            Button("z", "Closer" if afar else "Whole", self._map.zoom),
        ]
        go = Button("enter", "Go", self._go, style=ACTION)
        # In two rows, the arrows have one to themselves.
        return [*arrows, *others, go] if self.has_class("-narrow") else [*others, *arrows, go]

    def show(self) -> None:
        metric, plot = self.session.map_metric, self.session.plot
        self.heading = f"Map: {names.metric(metric) if metric else 'progress'}"
        if view := self._map.shown:
            self._map.show(replace(view, here=plot["id"] if plot else None))
            hint = "Tap to look closer" if view.from_afar else "Tap a plot to go there"
            self.heading += " (part)" if self._map.is_cut() else ""
            self._legend.show([*view.colouring.legend(), ("@ here", ACTION), (hint, BAR)])

    def subject(self) -> object:
        return self.session.revision(), self.session.map_metric

    async def load(self) -> None:
        session = self.session
        layout = await session.field_layout()
        marks: Marks = await session.ask("marks", metric=session.map_metric)
        self._metrics = marks["metrics"]
        if session.map_metric not in self._metrics:
            session.map_metric = None
        colouring = Colouring(marks, by_value=session.map_metric is not None)
        if (view := self._map.shown) and view.layout is layout:
            self._map.show(replace(view, colouring=colouring))
        else:
            cursor = layout.place_of.get(session.plot["id"] if session.plot else "", (0, 0))
            self._map.show(View(layout, colouring, cursor=cursor))

    async def _choose_metric(self) -> None:
        """Asks what to colour by. Indices are many, so they are listed by instrument."""
        main = [x for x in self._metrics if names.is_quantity(x)]
        main.sort(key=lambda x: (not x.startswith("chl_ug_cm2"), x))
        indices: dict[str, list[str]] = defaultdict(list)
        for metric in self._metrics:
            if metric not in main:
                indices[metric.partition(" ")[2]].append(metric)
        rows = [
            Item(OTHER, "Progress", "Done, flagged, skipped and to do"),
            *(Item(x, names.metric(x), "The mean of each plot") for x in main),
            *(
                Item(x, f"An index… {names.source(x)}", f"{len(indices[x])} to choose from")
                for x in sorted(indices)
            ),
        ]
        metric = await choose(self, "Colour the map by", rows)
        if metric in indices:
            rows = [Item(x, names.metric(x)) for x in indices[metric]]
            metric = await choose(self, "Colour the map by", rows)
        self.session.map_metric = None if metric == OTHER else metric

    async def _go(self) -> None:
        view = self._map.shown
        if view and view.from_afar:
            self._map.zoom()
        elif view and (plot := view.layout.plot_at.get(view.cursor)):
            await self.jump(plot)
