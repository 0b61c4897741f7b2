"""A proposal as the commented TOML of a profile."""

import json
import re
import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

from fieldkit_drivers.serial.learn.lesson import RECORD_KEYS, Lesson, Proposal
from fieldkit_drivers.serial.port import LineSettings
from fieldkit_drivers.serial.profile import profile_text

_INSTRUMENTS = {"spad": "Minolta SPAD-502", "cropscan": "Cropscan MSR", "ger": "GER"}
_CROPSCAN_FIELD_OF_VIEW_DEG = 28
_DLC_PROMPT = b"Enter or M-Menu"
_WIDTH = 96
_COMMENTS = {
    "assumed": "What the transcript could not show. Check these.",
    "other_rows": "Other forms of the row: with a flag, or with wide numbers that touch.",
    "terminator": "What ends a line.",
    "until_silence": "Only a pause parts one record from the next.",
    "header": "The lines or bytes that a record begins with.",
    "row": "As it looks, with braces around what varies. Fields with no name are passed over.",
    "decimals": "A value with another number of decimals is not believed.",
    "most_decimals": "A value with more decimals may be an average, and is kept as bytes.",
    "needs_fraction": "A line of whole numbers may be a count, and is kept as bytes.",
    "needs_sign": "A number without a sign may be a count, and is kept as bytes.",
    "min_width": "A narrower number may be a count, and is kept as bytes.",
    "escape": "Inside a record, a byte that looks like a marker is sent as two.",
    "scale": "A value as it is sent, times this, is what the display shows.",
    "range": "A record with a value outside this is kept as bytes.",
    "ignore": "Banners and prompts. These lines are not stored.",
    "checksum_skips": "The bytes that the checksum leaves out, at the start and at the end.",
    "start": "Readings after this line come from the memory, and go on no plot.",
    "burst": "So many readings without a pause come from the memory, and go on no plot.",
    "quiet_s": "A silence this long ends whatever was being sent.",
}


def profile_of(proposal: Proposal, lesson: Lesson) -> str:
    line = lesson.line or LineSettings()
    top: dict[str, Any] = {"instrument": _INSTRUMENTS[lesson.driver], "driver": lesson.driver}
    if lesson.driver == "cropscan":
        top["field_of_view_deg"] = _CROPSCAN_FIELD_OF_VIEW_DEG
    if earlier := lesson.replaces:
        kept = {"field_of_view_deg": earlier.field_of_view_deg, "warm_up_s": earlier.warm_up_s}
        top |= {"instrument": earlier.instrument} | {key: x for key, x in kept.items() if x}
    top |= {"assumed": proposal.assumed, "other_rows": proposal.other_rows}
    lines = [
        "# Learned from a transcript. `fieldkit serial replay` shows what it makes of another.",
        *_keys(top),
        "\n[line]",
        *_keys(vars(line)),
        "\n[dialogue]",
        *_dialogue(proposal, lesson),
        "\n[record]",
        *_keys(RECORD_KEYS[lesson.driver] | proposal.record),
        *(["\n[dump]", *_keys(proposal.dump)] if proposal.dump else []),
    ]
    return "\n".join(lines) + "\n"


def is_dlc(lesson: Lesson) -> bool:
    """It gave the prompt that Cropscan's pages describe, so the keys on those pages apply."""
    return lesson.driver == "cropscan" and _DLC_PROMPT in lesson.received


def _dialogue(proposal: Proposal, lesson: Lesson) -> Iterator[str]:
    if lesson.replaces:
        yield "# What is sent is as in the profile that this one replaced."
        dialogue = lesson.replaces.dialogue
        steps = [", ".join(_keys(vars(step))) for step in dialogue.wake]
        yield "wake = [" + "".join(f"\n    {{ {step} }}," for step in steps) + "]"
        sent = ("trigger", "prompt_timeout_s", "answer_timeout_s")
        yield from _keys({key: getattr(dialogue, key) for key in sent})
    elif is_dlc(lesson):
        yield "# The wake-up and the scan key are those that Cropscan publishes."
        shipped = profile_text("msr5").partition("[dialogue]\n")[2].partition("\n\n")[0]
        yield re.sub(r"\nquiet_s.*", "", shipped)
    else:
        yield "# Nothing is sent. Set trigger only from your unit's manual."
    yield from _keys({"quiet_s": proposal.quiet_s})


def _keys(table: Mapping[str, Any]) -> Iterator[str]:
    for key, value in table.items():
        if value != []:
            if key in _COMMENTS:
                yield f"# {_COMMENTS[key]}"
            yield f"{key} = {_value(value)}"


def _value(value: Any) -> str:
    """JSON's numbers and escapes are also TOML's."""
    text = json.dumps(value)
    if not isinstance(value, list) or len(text) < _WIDTH - 20:
        return text
    if isinstance(value[0], str):
        rows = [f"{json.dumps(each)}," for each in value]
    else:
        rows = textwrap.wrap(text[1:-1], _WIDTH)
    return "[\n" + "".join(f"    {row}\n" for row in rows) + "]"
