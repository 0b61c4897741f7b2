"""The day. Only its events, in the three modules beside this one, change its state.

Each method marked `@event` is something that the operator, an instrument or the disk did. It
returns a decision for the logger to carry out, or refuses with a sentence and changes nothing.
Whatever must be on disk counts only once a second event says that it is: a press gives an `Aim`,
and the walk moves on at `recorded`. After every event the screen is worked out and remembered, so
that bytes can be given to the step that was showing when the first of them came.
"""

from fieldkit.field.day.disk_events import DiskEvents
from fieldkit.field.day.instrument_events import InstrumentEvents
from fieldkit.field.day.operator_events import OperatorEvents


class Day(OperatorEvents, InstrumentEvents, DiskEvents):
    """Events in, decisions out."""
