"""Every request of the socket, by its name. docs/socket.md says what each does.

A handler's parameters are the request's arguments, so both names are public. The server itself
answers `subscribe`.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from fieldkit.logger.api.queries import Queries
from fieldkit.logger.background.autosync import AutoSync
from fieldkit.logger.background.box import Box
from fieldkit.logger.capture.control import Control
from fieldkit.logger.capture.photos import Photos
from fieldkit.logger.messages import State
from fieldkit.logger.teaching.teacher import Teacher
from fieldkit.logger.visit.corrections import Corrections
from fieldkit.logger.visit.own_files import OwnFiles
from fieldkit.logger.visit.set_up import SetUp
from fieldkit.logger.visit.steering import Steering


class Parts(NamedTuple):
    """The parts of the logger that answer requests."""

    state: Callable[[], State]
    stop: Callable[..., None]
    control: Control
    set_up: SetUp
    steering: Steering
    corrections: Corrections
    queries: Queries
    autosync: AutoSync
    box: Box
    photos: Photos
    own_files: OwnFiles
    teacher: Teacher


def doing(parts: Parts) -> dict[str, Callable[..., Any]]:
    """The requests that change something. After each, the screens are sent the new state."""
    return {
        "step": parts.control.step,
        "enter": parts.control.enter,
        "spad": parts.control.spad,
        "ask_photo": parts.photos.ask,
        "skip": parts.steering.skip,
        "reference": parts.control.reference,
        "optimise": parts.control.optimise,
        "back": parts.steering.back,
        "skip_plot": parts.steering.skip_plot,
        "jump": parts.steering.jump,
        "interpolate": parts.corrections.interpolate,
        "undo_interpolation": parts.corrections.undo_interpolation,
        "use_reference": parts.corrections.use_reference,
        "undo": parts.steering.undo,
        "redo": parts.steering.redo,
        "void": parts.corrections.void,
        "restore": parts.corrections.restore,
        "move": parts.corrections.move,
        "note": parts.corrections.note,
        "add_device": parts.set_up.add_device,
        "remove_device": parts.set_up.remove_device,
        "already_warm": parts.set_up.already_warm,
        "import_plan": parts.set_up.import_plan,
        "undo_plan": parts.set_up.undo_plan,
        "grid_plan": parts.set_up.grid_plan,
        "start_visit": parts.set_up.start_visit,
        "resume_visit": parts.set_up.resume_visit,
        "route": parts.set_up.route,
        "sync": parts.autosync.sync,
        "offer_time": parts.box.offer_time,
        "take_time": parts.box.take_time,
        "switch_off": parts.box.switch_off,
        "restart": parts.box.restart,
        "_photo": parts.photos.file,
        "_read_again": parts.own_files.read_again,
        "_use_profile": parts.own_files.use_profile,
        "_teach": parts.teacher.teach,
        "_append": parts.set_up.append_packed,
    }


def asking(parts: Parts) -> dict[str, Callable[..., Any]]:
    """The requests after which no new state is sent."""
    return {
        "state": parts.state,
        "stop": parts.stop,
        "choices": parts.set_up.choices,
        "plots": parts.queries.plots,
        "marks": parts.queries.marks,
        "readings": parts.queries.readings,
        "curves": parts.queries.curves,
        "references": parts.queries.references,
        "summary": parts.queries.summary,
        "traffic": parts.queries.traffic,
        "_where": parts.own_files.where,
    }
