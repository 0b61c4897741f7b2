"""What titles, sheet names and headings say about the values below them: the day and the plot."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import pairwise

from fieldkit_drivers.reading import Quantity
from fieldkit_drivers.tables.cells import key
from fieldkit_drivers.tables.dates import parse_time

MONTH = (
    r"(?:jan(?:uary?|vier)?|feb(?:ruary?)?|mar(?:ch|zo|s)?|märz|apr(?:il)?|a[bv]ril|ma[iy]o?"
    r"|jun(?:e|io?)?|juin|jul(?:y|io?)?|juillet|aug(?:ust)?|agosto|août|sep(?:t|tember|tembre)?"
    r"|o[ck]t(?:ober|obre|ubre)?|nov(?:ember|embre)?|de[cz](?:ember)?)(?![a-z])"
)
YEAR = r"(?:19[789]\d|20\d\d)"
_DAY = r"\d\d?(?:st|nd|rd|th)?"
_DATE = re.compile(
    rf"(?<!\d)(?<!\d[./-])(?:{YEAR}([-/._])\d\d?\1\d\d?|\d\d?([-/._])\d\d?\2{YEAR}"
    rf"|\d\d?/\d\d?/\d\d|\d\d\.\d\d\.\d\d|\d\d-\d\d-\d\d|{YEAR}[01]\d[0-3]\d"
    rf"|{_DAY}[-._ ]*{MONTH}[-._, ]*{YEAR}|\d\d?-{MONTH}-\d\d"
    rf"|(?<![a-z]){MONTH}[-._ ]*{_DAY}[-_, ]+{YEAR})(?!\d|[./]\d)",
    re.I,
)
_OTHER_EVENT = re.compile(
    r"sow|seed|plant(ed|ing)|transpl|emerg|harvest|export|print|creat|saved|modif|updat|revis"
    r"|calibrat|fertili[sz]ed|applied|application|irrigated|version|saat|ernte|siembra|cosecha|semis",
    re.I,
)
_STAGE = re.compile(r"head|flower|anthes|matur|silk|tassel|birth|analys|extract|entry", re.I)
_DATE_LABEL = re.compile(
    r"(sampling|sample|measurement|measuring|collection|survey|visit|reading|obs(ervation)?|scan"
    r"|acquisition|mess)?(date|datum|fecha|day)(time)?(of)?(measure(d|ment)|sampl(ed|ing)"
    r"|collect(ed|ion))?|(measured|sampled|collected)(on)?"
)
_PLOT_LABEL = re.compile(r"(plots?|parcel+[ae]|parzellen?)(id|name|no|nr|num|number|nummer|code)?")
_PLOT = re.compile(
    r"(?:plot|parcel+[ae]|parzelle)(?:[ _]?(?:id|no|nr))?[-_ .:#]*(\w*\d[\w.-]*)", re.I
)
_REMARK = re.compile(r"(?: ?\(| [-–] |[,;] | (?=\w+:))[^\W\d].*")
_QUANTITIES: dict[Quantity, str] = {
    "transmittance": "transmi(ttance|ssion)",
    # A title may as well speak of the weather or of a lab's assay, so these must start it.
    "absorbance": r"^\W*(leaf )?(absorbance|log ?\(?1/R)(?!.{30})",
    "irradiance": r"^\W*(spectral )?irradiance(?![\s:=]*\d)(?!.{30})",
    "radiance": r"^\W*(spectral |target )?radiance(?![\s:=]*\d)(?!.{30})",
}
_LONGEST = 300


def is_date_label(text: str) -> bool:
    return bool(_DATE_LABEL.fullmatch(key(text)))


def may_be_date_label(text: str) -> bool:
    """Whether a heading such as "Date of SPAD" may date the readings. That of sowing does not."""
    has_word = re.search(r"(?<![a-z])(date|datum|fecha)(?![a-z])", text, re.I)
    return bool(has_word) and not _OTHER_EVENT.search(text) and not _STAGE.search(text)


def is_plot_label(text: str) -> bool:
    return bool(_PLOT_LABEL.fullmatch(key(text)))


def dates_in(text: str) -> Iterator[tuple[str, str]]:
    """Each whole date in a text, spelt so that `parse_time` takes it, and the text without it."""
    for match in _DATE.finditer(text[:_LONGEST]):
        spelt = re.sub(r"(?<=\d)(st|nd|rd|th)", "", match[0], flags=re.I).replace("_", "-")
        spelt = re.sub(r"(?<=\d)(?=[^\W\d])|(?<=[^\W\d])(?=\d)", " ", spelt)
        with suppress(ValueError):
            parse_time(spelt)
            yield spelt, f"{text[: match.start()]} {text[match.end() :]}".strip()


def date_in(text: str) -> str:
    """The one date in a text. Empty if it has none, or several."""
    found = [date for date, _ in dates_in(text)]
    return found[0] if len(found) == 1 else ""


def days_of_measuring(rows: Iterable[Sequence[str]]) -> list[str]:
    """The dates in these titles, but not of sowing and the like. Those labelled "Date" win."""
    labelled, others = [], []
    for cells in rows:
        for before, cell in pairwise(["", *cells[:20]]):
            if is_date_label(before) and re.fullmatch(r"[34]\d{4}", cell):  # a serial number
                labelled.append(str(parse_time(cell).time.date()))
            for part in re.split(r"[;|]|, (?=[^\W\d])", cell[:_LONGEST]):
                for date, rest in dates_in(part):
                    label = re.sub(r"\d\d?:\d\d\S*", "", rest).strip(" #T") or before
                    if is_date_label(label):
                        labelled.append(date)
                    elif not _OTHER_EVENT.search(label):
                        others.append(date)
    return list({parse_time(date).time: date for date in labelled or others}.values())


def quantity_in(text: str) -> Quantity | None:
    """What a title or a name says that its values are, if not reflectance."""
    if "refl" in text.casefold():
        return None
    return next((name for name, way in _QUANTITIES.items() if re.search(way, text, re.I)), None)


def plot_in(cells: Sequence[str]) -> str:
    """The plot of a title that is of one plot, such as "Plot 101" or "Plot 101 (control)"."""
    text = " ".join(cells)[:_LONGEST]
    for _, rest in dates_in(text):
        text = re.sub(r"(?i)\b(date|on)\W*$", "", rest).strip(" -–,;:()_")
    match = _PLOT.fullmatch(text) or _PLOT.fullmatch(_REMARK.sub("", text))
    return match[1] if match else ""
