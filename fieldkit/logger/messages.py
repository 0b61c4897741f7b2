"""What the logger tells its clients. docs/socket.md lists the requests and events."""

from typing import Any, Literal, TypedDict

PlotStatus = Literal["todo", "started", "done", "skipped"]


class Flag(TypedDict):
    """A quality flag, with the sentence to show."""

    code: str
    message: str


class Notice(TypedDict):
    """Something to tell the operator once."""

    level: Literal["info", "trouble"]
    message: str


class StepView(TypedDict):
    """What the operator is to do next."""

    token: str
    """Names this step. A request that carries an older token is refused."""
    action: Literal[
        "set_up",
        "wait",
        "warm_up",
        "optimise",
        "dark",
        "reference",
        "measure",
        "enter",
        "photo",
        "next",
        "finished",
    ]
    title: str
    """A few words, for large type: "PANEL", "LEAF 3/5"."""
    instruction: str
    device: str | None
    keypad: str | None
    """What may be typed at this step, such as "SPAD" or "height in cm"."""
    sample: str | None
    """The label to write on the lab sample."""
    busy: bool


class PlotView(TypedDict):
    """The present plot, the way to it, and its means."""

    id: str
    number: int
    row: int | None
    column: int | None
    attributes: dict[str, str]
    distance_m: float | None
    bearing_deg: float | None
    means: list["Mean"]
    last_visit: list["EarlierMean"]


class EarlierMean(TypedDict):
    """A mean from the last visit that measured the plot."""

    day: str | None
    device: str
    target: str
    step: str | None
    trait: str | None
    n: int
    n_flagged: int
    value: float | None
    """Of a trait, or of a SPAD meter."""
    chl_ug_cm2: float | None
    chl_sd_ug_cm2: float | None
    chl_method: str | None


class Mean(TypedDict):
    """The mean of the present plot's readings of one day, step, instrument, target and method."""

    device: str
    target: str
    step: str | None
    day: str | None
    chl_method: str | None
    n: int
    n_flagged: int
    n_impossible: int
    """Left out, since their values cannot be true."""
    chl_ug_cm2: float
    chl_sd_ug_cm2: float
    """The method's uncertainty, which replicates do not shrink."""
    standard_error_ug_cm2: float | None


class ReadingView(TypedDict):
    """A stored reading, with its corrections and its newest result."""

    id: str
    trial: str | None
    day: str | None
    plot: str | None
    step: str | None
    device: str
    kind: Literal["spectrum", "spad", "trait"]
    target: str
    station: str | None
    replicate: int | None
    sample: str | None
    time_utc: str | None
    frame_id: str
    reference_id: str | None
    """The frame of its white reference."""
    trait: str | None
    value: float | None
    pending: bool
    """Saved, with its results still to come."""
    scale: str | None
    chl_ug_cm2: float | None
    chl_sd_ug_cm2: float | None
    chl_method: str | None
    lai: float | None
    reason: str | None
    """Why there is no chlorophyll."""
    indices: dict[str, float]
    """Those that the config chooses for the screen."""
    flags: list[Flag]
    remarks: list[str]
    """Codes that are no sign of trouble, such as `interpolated`."""
    notes: str | None
    voided: bool
    simulated: bool


class Curve(TypedDict):
    """A spectrum thinned for drawing. Gaps are None."""

    wavelength_nm: list[float]
    values: list[float | None]


class LiveView(TypedDict):
    """A live scan, which is never stored."""

    device: str
    quantity: Literal["reflectance", "signal"]
    """Signal, scaled to a peak of 1, until there is a reference."""
    curve: Curve
    saturated: bool
    scale: str
    chl_ug_cm2: float | None
    chl_sd_ug_cm2: float | None
    chl_method: str | None
    reason: str | None


class DeviceView(TypedDict):
    """An instrument, and how ready it is."""

    name: str
    driver: str
    address: str
    measures: Literal["spectrum", "spad", "position"]
    status: Literal["connecting", "ready", "busy", "offline"]
    message: str
    """Why it is offline, or the state of a GPS fix."""
    needs_reference: bool
    reference_age_s: float | None
    reference_due: bool
    warm_up_left_s: float
    unparsed: int
    needs_teaching: bool
    """A serial instrument, of which nothing has been understood."""
    settings: dict[str, Any]


class VisitView(TypedDict):
    """One walk of a trial."""

    id: str
    trial: str
    name: str
    protocol: str
    operator: str


class Progress(TypedDict):
    """How many plots are done or skipped, and the time that the rest should take."""

    done: int
    total: int
    seconds_left: float | None


class SyncView(TypedDict):
    """Whether a lab is set, how many readings it lacks, and how the last sync went."""

    configured: bool
    backlog: int
    message: str


class BoxView(TypedDict):
    """The computer. What its system does not report is None."""

    free_mb: int
    temperature_c: float | None
    under_voltage: bool | None
    had_under_voltage: bool
    """At any time since the logger started."""
    time_utc: str
    time_source: str
    """gps, ntp, tablet, or system where nothing vouches for the clock."""
    tablet_ahead_s: float | None
    """None where no tablet has offered its time, or where there is a better one."""
    can_switch_off: bool


class State(TypedDict):
    """All that the measuring screen shows."""

    revision: int
    """Rises whenever stored data changes, so that lists are fetched again only then."""
    plan_revision: int
    simulated: bool
    computing: bool
    """Results are still to come for readings that are saved."""
    visit: VisitView | None
    visit_is_old: bool
    """Nothing has been done in it today, so a new one may be wanted."""
    visit_may_be_over: bool
    """It is old, and not just because the date changed while the operator worked."""
    plot: PlotView | None
    step: StepView
    progress: Progress
    last: ReadingView | None
    devices: list[DeviceView]
    warnings: list[str]
    """What is wrong for as long as it is listed: disk, GPS in another plot, an instrument gone."""
    redo: list[str]
    """Plots measured while the light changed."""
    interpolated: int
    """Readings of this visit whose reference is a blend of two."""
    sync: SyncView
    box: BoxView


class PlotCell(TypedDict):
    """Where to draw a plot on the map."""

    id: str
    row: int | None
    column: int | None
    latitude: float | None
    longitude: float | None


class Marks(TypedDict):
    """What to draw on the map, by plot id. Plots without a status are still to do."""

    status: dict[str, PlotStatus]
    flagged: list[str]
    values: dict[str, float]
    metrics: list[str]
    """The results that a map can be coloured by."""


class Summary(TypedDict):
    """What the visit has, and what it still lacks."""

    readings: int
    missing: list[str]
    flagged: dict[str, list[str]]
    """Flag codes by plot."""
    redo: list[str]
    unassigned: int
    unparsed: int
    sync: SyncView


class ScanView(TypedDict):
    """A stored scan that may serve as a reading's reference."""

    id: str
    time_utc: str
    role: Literal["reference", "refused_reference", "target"]
    in_use: bool


class Traffic(TypedDict):
    """The start of some bytes that went to an instrument or came from it."""

    time_utc: str
    direction: Literal["sent", "received"]
    size: int
    text: str


class Choices(TypedDict):
    """What the set-up screen offers."""

    drivers: list[str]
    ports: list[str]
    protocols: dict[str, str]
    """Descriptions by name."""
    trials: list[str]
    visits: list[VisitView]
    plan_files: list[str]
    patterns: list[str]
    corners: list[str]
