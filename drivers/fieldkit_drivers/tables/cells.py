"""What one cell of text means: a name, a number, or nothing."""

import math
import re
import unicodedata
from collections.abc import Iterable

MISSING = frozenset(
    {"", "-", "--", "---", "–", "—", ".", "?", "na", "n/a", "n.a.", "nan", "-nan", "<na>", "nd"}
    | {"n.d.", "null", "none", "nodata", "missing", "inf", "+inf", "-inf", "infinity", "-infinity"}
    | {"#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!", "#nv", "#wert!"}
    | {"-1.#ind", "1.#ind", "1.#qnan", "1.#inf", "-1.#inf", "1.#j", "-1.#j", "∞", "-∞"}
)
_UNPRINTABLE = re.compile("\x1b\\[[0-9;]*m|[\x00-\x08\x0b-\x1f\x7f-\x9f\u200b\u200e\u200f]")
_IN_BRACKETS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_LONGEST_NUMBER = 64
_EXPONENT = r"(?:[eE][-+]?\d+)?"
_SPELT_WITH = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        + _EXPONENT,
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}
_PLAIN_DECIMAL = re.compile(r"-?(?:0\.\d+|\d+\.(?:\d\d?|\d{4,}))", re.ASCII)
_MONTH = "(Jan|Feb|Mar|Mrz|Apr|May|Mai|Jun|Jul|Aug|Sep|Oct|Okt|Nov|Dec|Dez)"
_ID_AS_DATE = re.compile(
    rf"(19|20)\d\d-[01]\d-[0-3]\d|\d\d?(-|\. ){_MONTH}|{_MONTH}-\d\d|\d\d?/\d\d?/(19|20)\d\d"
)


def clean(cell: str) -> str:
    if not (cell.isascii() and cell.isprintable()):
        cell = unicodedata.normalize("NFC", _UNPRINTABLE.sub("", cell))
    return cell.strip()


def key(name: str) -> str:
    """A column's name without case, spacing, punctuation or a unit in brackets."""
    folded = unicodedata.normalize("NFKC", name).casefold()
    return "".join(filter(str.isalnum, _IN_BRACKETS.sub("", folded).strip() or folded))


def is_missing(cell: str) -> bool:
    return cell.casefold() in MISSING


def _meanings(cell: str) -> dict[str, float]:
    """The cell's value for each decimal mark with which it is a well-formed number."""
    if len(cell) > _LONGEST_NUMBER:
        return {}
    if cell.isascii() and cell.isdigit():
        return dict.fromkeys(".,", float(cell))
    if _PLAIN_DECIMAL.fullmatch(cell):
        return {".": float(cell)}
    text = unicodedata.normalize("NFKC", cell).replace("−", "-").removesuffix("%").strip()
    meanings = {
        mark: float(re.sub(rf"[^-+\deE{mark}]", "", text).replace(",", "."))
        for mark, spelling in _SPELT_WITH.items()
        if spelling.fullmatch(text)
    }
    if cell.endswith("%") and len(set(meanings.values())) > 1:  # 3,340% is no 3340 %
        mark = "," if "," in text else "."
        return {mark: meanings[mark]}
    return meanings


def is_number(cell: str) -> bool:
    return bool(_meanings(cell))


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that these cells prove: 12,5 proves the comma, 1,234 proves nothing."""
    proofs = (_meanings(cell) for cell in cells if "," in cell or "." in cell)
    return {mark for proof in proofs if len(proof) == 1 for mark in proof}


def parse_number(cell: str, marks: set[str]) -> float | None:
    """None for a missing value. `marks` settles 1,234. Raises ValueError with the cause."""
    if is_missing(cell):
        return None
    meanings = _meanings(cell)
    if not meanings:
        raise ValueError(f"{shown(cell)} is not a number.")
    if len(set(meanings.values())) == 1:
        value = next(iter(meanings.values()))
    elif len(marks) == 1:
        value = meanings[next(iter(marks))]
    elif "," not in cell:
        value = meanings["."]
    else:
        raise ValueError(
            f"{shown(cell)} is ambiguous: {meanings[',']:g} or {meanings['.']:g}? "
            "Write it with a decimal point and no thousands mark, or give --decimal."
        )
    if not math.isfinite(value):
        raise ValueError(f"{shown(cell)} is too large a number.")
    return value


def check_id(cell: str) -> None:
    """Raises ValueError for a plot's or sample's id that a spreadsheet has made something else."""
    if re.fullmatch(r"\d([.,]\d+)?[Ee]\+\d+", cell):
        raise ValueError(f"a spreadsheet has rounded this id to {cell}. Format ids as text.")
    if _ID_AS_DATE.fullmatch(cell):
        raise ValueError(
            f"a spreadsheet has turned this id into the date {cell}. "
            "Format the column as text, and type its ids again."
        )


def shown(cell: str) -> str:
    """A cell as it is quoted in a message."""
    return repr(cell if len(cell) <= 40 else cell[:40] + "…")


def spreadsheet_text(text: str) -> str:
    """Text for a CSV cell that a spreadsheet will show, and not run as a formula."""
    bare = text.lstrip("'")  # so that text which looks guarded already comes back as it was
    start = unicodedata.normalize("NFKC", bare.lstrip()[:1])
    runs = start in ("=", "+", "-", "@") or bare.startswith(("\t", "\r"))
    return f"'{text}" if runs and not _SPELT_WITH["."].fullmatch(bare) else text


def clean_unguarded(cell: str) -> str:
    """As `clean`, and without the apostrophe that `spreadsheet_text` adds."""
    is_guarded = cell[:1] == "'" and spreadsheet_text(cell[1:]) == cell
    return clean(cell[1:] if is_guarded else cell)
