"""The one next step, and the words for it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

from fieldkit.field.protocol import KEYPAD, Step
from fieldkit.field.readiness import Preparation, Readiness
from fieldkit.field.walk import Slot, Walk

Action = Preparation | Literal["set_up", "wait", "measure", "enter", "next", "finished"]

_AIM = {
    "canopy": "Hold the {device} level over the canopy",
    "soil": "Hold the {device} level over bare soil",
    "leaf": "Put a leaf in the clip of the {device}",
    "transmittance": "Put the leaf between the lamp and the {device}",
}


@dataclass(frozen=True)
class Prompt:
    """What the screen asks the operator to do next."""

    action: Action
    title: str
    instruction: str
    device: str | None = None
    slot: Slot | None = None
    under_lamp: bool = False
    keypad: str | None = None


def next_prompt(walk: Walk | None, instruments: Mapping[str, Readiness], now_s: float) -> Prompt:
    """Work out the next step from the walk and from what each instrument needs."""
    if walk is None:
        return Prompt("set_up", "SET UP", "Choose a plan and a protocol.")
    if not walk.has_work:
        return Prompt("set_up", "SET UP", "Add an instrument that this protocol can use.")
    # A SPAD meter that has failed is no reason to wait: its values can be typed.
    failed = [name for name, x in instruments.items() if x.problem and x.traits.measures != "spad"]
    slot = walk.next_slot(failed)
    connected = {name: each for name, each in instruments.items() if each.connected}
    if asked := _asked_for(slot, connected, now_s):
        return asked
    if slot is None:
        return _after_plot(walk, connected, now_s)
    device, step = slot.task.device, slot.task.step
    if device == KEYPAD or (step.measure == "spad" and device not in connected):
        return _typed(slot)
    if device not in connected:
        return Prompt("wait", "WAIT", f"The {device} is not connected. Mend or skip.", device, slot)
    readiness = instruments[device]
    begun = any(each.device == device for each in walk.taken(walk.plot.id))
    if needed := readiness.needs(now_s, step.under_lamp, walk.plot.id, begun):
        return _preparation(needed, device, readiness, now_s, slot, step.under_lamp)
    return _measurement(slot, readiness)


def _asked_for(
    slot: Slot | None, connected: Mapping[str, Readiness], now_s: float
) -> Prompt | None:
    """The way to a panel that the operator asked for, while the next step is another device's."""
    asked = {name: each for name, each in connected.items() if each.asked and each.earlier}
    if not asked or (slot and slot.task.device in asked):
        return None
    device, readiness = next(iter(asked.items()))
    return _panel_apart(device, readiness, now_s, readiness.under_lamp)


def _panel_apart(device: str, readiness: Readiness, now_s: float, lamp: bool) -> Prompt:
    action = readiness.towards_reference(now_s, lamp)
    return _preparation(action, device, readiness, now_s, None, lamp)


def _after_plot(walk: Walk, connected: Mapping[str, Readiness], now_s: float) -> Prompt:
    if ahead := walk.next_open():
        return Prompt("next", "DONE", f"This plot is done. Go on to plot {ahead.id}.")
    for device, readiness in connected.items():
        if (lights := readiness.unchecked_lights()) and readiness.postponed_in != walk.plot.id:
            prompt = _panel_apart(device, readiness, now_s, lights[0])
            return replace(prompt, instruction=f"{prompt.instruction} It checks the last plots.")
    return Prompt("finished", "FINISHED", "Every plot is done or skipped. See the day's summary.")


def _preparation(
    action: Preparation,
    device: str,
    readiness: Readiness,
    now_s: float,
    slot: Slot | None,
    lamp: bool,
) -> Prompt:
    panel = "the clip's white standard" if lamp else "the white panel"
    minutes = math.ceil(readiness.warm_up_left_s(now_s) / 60)
    title, words = {
        "warm_up": ("WARM UP", f"The {device} needs {minutes} min more to be warm."),
        "optimise": ("OPTIMISE", f"Aim the {device} at {panel}."),
        "dark": ("DARK", f"Cover the {device} so that no light gets in."),
        "reference": ("PANEL", f"Aim the {device} at {panel}."),
    }[action]
    if action in ("dark", "reference") and not readiness.traits.can_acquire:
        words += " Then press its own key."
    return Prompt(action, title, words, device, slot, lamp)


def _measurement(slot: Slot, readiness: Readiness) -> Prompt:
    task, step = slot.task, slot.task.step
    if step.measure == "spad":
        words = step.instruction or "Clip the meter on a leaf, or type its value."
    else:
        height = f", {task.height_m:g} m above it" if task.height_m else ""
        words = step.instruction or _AIM[step.target].format(device=task.device) + height + "."
        if not readiness.traits.can_acquire:
            words += " Then take the scan with its own key or program."
    keypad = "SPAD" if step.measure == "spad" else None
    return Prompt(
        "measure",
        _title(slot),
        _at_station(slot, words),
        task.device,
        slot,
        step.under_lamp,
        keypad,
    )


def _typed(slot: Slot) -> Prompt:
    step = slot.task.step
    keypad = "SPAD" if step.measure == "spad" else _trait_name(step)
    words = _at_station(slot, step.instruction or f"Type the value: {keypad}.")
    return Prompt("enter", _title(slot), words, None, slot, keypad=keypad)


def _trait_name(step: Step) -> str:
    return f"{step.name} in {step.unit}" if step.unit else step.name


def _title(slot: Slot) -> str:
    step = slot.task.step
    if slot.replicate > step.count:
        return f"{step.name.upper()} {slot.replicate}"
    return step.name.upper() + (f" {slot.replicate}/{step.count}" if step.count > 1 else "")


def _at_station(slot: Slot, words: str) -> str:
    return f"Station {slot.task.station}. {words}" if slot.task.station else words
