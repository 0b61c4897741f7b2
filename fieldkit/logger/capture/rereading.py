"""Filing what a corrected profile makes of earlier bytes, on the plots where they came."""

import logging
from collections import Counter
from dataclasses import replace

from fieldkit.field.checks import Situation
from fieldkit.field.readiness import Reference
from fieldkit.logger.capture.binding import Binding
from fieldkit.logger.capture.targets import Capture
from fieldkit.logger.devices.instruments import Instrument
from fieldkit.store import frames
from fieldkit.store.database import Reader
from fieldkit.store.frames import Place, Stamp

_log = logging.getLogger(__name__)


def reread(store: Reader, capture: Capture, instrument: Instrument) -> None:
    """A record that still gives no reading stays as it is, for the next start."""
    chunks = frames.unparsed_frames(store, instrument.name)
    found: Counter[int] = Counter()
    filed = set()
    for index, frame in instrument.driver.reframe([chunk.raw for chunk in chunks]):
        chunk = chunks[index]
        found[index] += 1
        identity = frame.identity or f"recovered:{chunk.id}:{found[index]}"
        try:
            binding = _binding_of(store, instrument.name, chunk, frame.recalled)
            capture.file_readings(replace(frame, identity=identity), binding)
        except Exception as error:  # old bytes must never keep the logger from starting
            _log.info("Earlier bytes of %s give no reading: %s", instrument.name, error)
        else:
            filed.add(index)
    instrument.unparsed = len(chunks) - len(filed)


def _binding_of(store: Reader, device: str, chunk: frames.Unparsed, recalled: bool) -> Binding:
    context = chunk.context
    # The step never moved on, so every record would claim to be its first replicate.
    place = replace(Place(**context["place"]), replicate=None, sample=None)
    if recalled or place.plot is None:
        place = replace(place, plot=None, station=None, step=None)
    binding = Binding(device, place, Stamp(**context["stamp"]), Situation(place.target))
    if dark_id := chunk.dark_id:
        binding = replace(binding, dark=(dark_id, frames.load_frame(store, dark_id)[0]))
    if white_id := context["reference_id"]:
        white = frames.decode_stored(store, white_id)[0]
        binding = replace(binding, reference=Reference(white_id, white, 0))
    return binding
