"""What a new version of a table changes, in words for the user."""

from collections.abc import Iterable, Iterator, Mapping

from fieldkit.files.row_pairs import Entry, Pair, Revision
from fieldkit.words import counted, listed


def notes_on(
    revision: Revision, file_names: Mapping[str, str], *, is_correction: bool
) -> Iterator[str]:
    if revision.unchanged:
        earlier = _files_of((pair.old for pair in revision.unchanged), file_names)
        rows = counted(len(revision.unchanged), "row")
        yield f"Unchanged since {earlier}: {rows}. If they are other measurements, give --add."
    if revision.changed and is_correction:
        yield f"Replaced, with the earlier readings now void: {_changes(revision)}."
    if missing := listed([_in_words(each) for each in revision.missing], 8):
        outcome = "They are now void." if is_correction else "--replace voids them."
        yield f"In {_files_of(revision.missing, file_names)} but not here: {missing}. {outcome}"
    if plots := list(dict.fromkeys(pair.new.plot or "" for pair in revision.overlapping)):
        yield (
            f"{_files_of((x.old for x in revision.overlapping), file_names)} has plot "
            f"{listed(plots)} too, with no other day, so they may share a mean. If this file "
            "corrects that one, give --replace."
        )
    if revision.echoed:
        yield (
            f"{_files_of((x.old for x in revision.echoed), file_names)} has the very same values: "
            f"{_change_in_words(revision.echoed[0])} there. If this file corrects that one, give "
            "--replace."
        )


def held_back(revision: Revision, file_names: Mapping[str, str]) -> str:
    earlier = _files_of((pair.old for pair in revision.changed), file_names)
    return (
        f"Changed since {earlier}, and not stored: {_changes(revision)}. Give --replace to take "
        "these in their place, or --add if they are other measurements."
    )


def _changes(revision: Revision) -> str:
    return listed([_change_in_words(pair) for pair in revision.changed], 8)


def _files_of(entries: Iterable[Entry], file_names: Mapping[str, str]) -> str:
    frame_ids = dict.fromkeys(each.stored.frame_id for each in entries if each.stored)
    return listed([file_names[each] for each in frame_ids], 3)


def _in_words(entry: Entry) -> str:
    value = f"SPAD {entry.content:g}" if isinstance(entry.content, float) else ""
    place = (entry.plot and f"plot {entry.plot}", entry.time and entry.time[:10], value)
    name = entry.name or (entry.stored and entry.stored.sample) or f"reading {entry.part + 1}"
    return f"{name} ({', '.join(filter(None, place))})".removesuffix(" ()")


def _change_in_words(pair: Pair) -> str:
    new, old = pair
    was = [
        f"{before:g}"
        if isinstance(before, float)
        else str(before or "none").removesuffix("T00:00:00")
        for before, after in (
            (old.plot, new.plot),
            (old.time, new.time),
            (old.content, new.content),
        )
        if before != after and not (after is new.content and new.kind == "spectrum")
    ]
    if old.trial and new.trial and old.trial != new.trial:
        was.append(f"in trial {old.trial}")
    return _in_words(new) + (f" was {', '.join(was)}" if was else "")
