"""Which trial a plan belongs to. Where that is in doubt, the user decides."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import count

from fieldkit.errors import Undecided
from fieldkit.field.locator import heading_to
from fieldkit.field.plot import Plot
from fieldkit.words import counted, listed

_ELSEWHERE_M = 50
"""A position that moves further is another place, and no better fix of the same."""
_ANY_TRIALS_NAME = re.compile(
    r"(field|trial|plot)?(plans?|plots|field|trial|layout|design|map|data|book|sheet|export)\d?"
)


@dataclass(frozen=True)
class Trial:
    """A stored trial, with the ids of its plots that have readings."""

    name: str
    plots: Sequence[Plot]
    measured: Collection[str] = ()

    def rewritten_by(self, plots: Sequence[Plot]) -> list[str]:
        """Its plots that these would drop, or describe otherwise. Saying more is no change."""
        new = {plot.id: plot for plot in plots}
        return [x.id for x in self.plots if x.id not in new or _contradicts(new[x.id], x)]

    def measured_among(self, ids: Collection[str]) -> list[str]:
        return [plot for plot in ids if plot in self.measured]


def plain_name(name: str) -> str:
    """Without what differs between a file's name and a trial's: case, spaces and punctuation."""
    return "".join(re.findall(r"[^\W_]+", name.casefold())) or name


def known_as(name: str, known: Collection[str]) -> str:
    """A trial's name as it is stored, where only its spelling differs."""
    alike = [each for each in known if each.casefold().split() == name.casefold().split()]
    return alike[0] if len(alike) == 1 and name not in known else name


def matching_trial(plots: Sequence[Plot], name: str, trials: Sequence[Trial]) -> str:
    """The trial that these plots correct, or else a name that no trial has yet.

    A file with a trial's name and some of its plots corrects it. Under another name it corrects
    the one trial whose plots it repeats, unless that would change most of those measured.
    """
    ids = {plot.id for plot in plots}
    shared = {each.name: sum(plot.id in ids for plot in each.plots) for each in trials}
    new_name = _unused(name, trials)
    named = [x for x in trials if shared[x.name] and plain_name(x.name) == plain_name(name)]
    named = [each for each in named if each.name == name] or named
    if len(named) == 1:
        # Every field's file may be called plan.csv, so such a name proves little.
        is_vague = _ANY_TRIALS_NAME.fullmatch(plain_name(name))
        if not is_vague or _is_plain_correction(named[0], plots):
            return named[0].name
    repeated = [
        x for x in trials if 2 * shared[x.name] > len(ids) or shared[x.name] == len(x.plots)
    ]
    candidates = repeated or named
    if not candidates:
        return new_name
    chosen = _closest(candidates, plots)
    if chosen and not _rewrites_most_measured(chosen, plots):
        return chosen.name
    raise _question([chosen] if chosen else candidates, plots, new_name)


def warily_matching_trial(plots: Sequence[Plot], name: str, trials: Sequence[Trial]) -> str:
    """As `matching_trial`, but ask before any measured plot changes.

    This is for the tablet, where a single tap both picks a file and sends it.
    """
    found = matching_trial(plots, name, trials)
    for trial in trials:
        if trial.name == found and (changed := trial.measured_among(trial.rewritten_by(plots))):
            question = f"This plan would change measured plots of {found!r}: {listed(changed)}."
            choices = _choices([trial], plots, _unused(found, trials))
            raise Undecided(question, "Nothing was stored.", choices)
    return found


def _unused(name: str, trials: Sequence[Trial]) -> str:
    taken = {each.name for each in trials}
    names = (name if number == 1 else f"{name}-{number}" for number in count(1))
    return next(each for each in names if each not in taken)


def _closest(candidates: Sequence[Trial], plots: Sequence[Plot]) -> Trial | None:
    """The only one, or the only one that the plots repeat exactly, or nearly."""
    same = [
        each
        for each in candidates
        if len(each.plots) == len(plots) and not each.rewritten_by(plots)
    ]
    near = [each for each in candidates if _is_plain_correction(each, plots)]
    return next((found[0] for found in (candidates, same, near) if len(found) == 1), None)


def _is_plain_correction(trial: Trial, plots: Sequence[Plot]) -> bool:
    return 2 * len(trial.rewritten_by(plots)) <= len(trial.plots)


def _rewrites_most_measured(trial: Trial, plots: Sequence[Plot]) -> bool:
    measured = trial.measured_among([plot.id for plot in trial.plots])
    return 2 * len(trial.measured_among(trial.rewritten_by(plots))) > len(measured)


def _choices(candidates: Sequence[Trial], plots: Sequence[Plot], new_name: str) -> dict[str, str]:
    choices = {new_name: "Start a new trial. The others stay as they are."}
    for each in candidates:
        changed = counted(len(each.measured_among(each.rewritten_by(plots))), "measured plot")
        choices[each.name] = f"Correct this trial, which changes {changed}."
    return choices


def _question(candidates: Sequence[Trial], plots: Sequence[Plot], new_name: str) -> Undecided:
    choices = _choices(candidates, plots, new_name)
    names = listed([repr(each.name) for each in candidates])
    if len(candidates) > 1:
        question, example = f"These plots could be those of {names}.", "NAME"
    else:
        question = f"This plan would change most of the measured plots of the trial {names}."
        example = names
    remedy = f"Give --trial {new_name!r} for a new trial, or --trial {example} to correct that one."
    return Undecided(question, f"Nothing was stored. {remedy}", choices)


def _contradicts(new: Plot, old: Plot) -> bool:
    places = ((new.row, old.row), (new.column, old.column))
    if any(None not in pair and pair[0] != pair[1] for pair in places):
        return True
    if old.latitude is not None and old.longitude is not None:
        way = heading_to(new, (old.latitude, old.longitude))
        if way and way[0] > _ELSEWHERE_M:
            return True
    said, before = _plain(new.attributes), _plain(old.attributes)
    renamed = {value for name, value in said.items() if name not in before}
    return any(
        value and (said[name] != value if name in said else value not in renamed)
        for name, value in before.items()
    )


def _plain(attributes: Mapping[str, str]) -> dict[str, str]:
    return {plain_name(name): " ".join(x.casefold().split()) for name, x in attributes.items()}
