"""Readings and spectra as the screens get them."""

import math
from collections.abc import Sequence

import numpy as np

from fieldkit.core.types import Floats
from fieldkit.field.flags import sentence_for
from fieldkit.logger.messages import Curve, Flag, ReadingView
from fieldkit.store.database import Reader
from fieldkit.store.readings import StoredReading, flag_sentences

_CURVE_POINTS = 240


def reading_views(
    reader: Reader, readings: Sequence[StoredReading], shown: Sequence[str]
) -> list[ReadingView]:
    sentences = flag_sentences(reader, [each.id for each in readings if each.flags])
    return [_view(each, sentences.get(each.id, {}), shown) for each in readings]


def _view(reading: StoredReading, sentences: dict[str, str], shown: Sequence[str]) -> ReadingView:
    indices = reading.indices
    codes = dict.fromkeys([*(code for code in sentences if code in reading.flags), *reading.flags])
    return ReadingView(
        id=reading.id,
        trial=reading.trial,
        day=reading.day,
        plot=reading.plot,
        step=reading.step,
        device=reading.device,
        kind=reading.kind,
        target=reading.target,
        station=reading.station,
        replicate=reading.replicate,
        sample=reading.sample,
        time_utc=reading.time_utc,
        frame_id=reading.frame_id,
        reference_id=reading.reference_id,
        trait=reading.trait,
        value=reading.value,
        pending=reading.is_pending,
        scale=reading.scale,
        chl_ug_cm2=reading.chl_ug_cm2,
        chl_sd_ug_cm2=reading.chl_sd_ug_cm2,
        chl_method=reading.chl_method,
        lai=reading.lai,
        reason=reading.reason,
        indices={key: indices[key] for key in shown if key in indices},
        flags=[
            Flag(code=code, message=sentences.get(code) or sentence_for(code)) for code in codes
        ],
        remarks=list(reading.remarks),
        notes="; ".join(filter(None, (reading.notes, reading.plot_notes))) or None,
        voided=reading.voided,
        simulated=reading.simulated,
    )


def curve(wavelength_nm: Floats, values: Floats) -> Curve:
    every = max(1, math.ceil(wavelength_nm.size / _CURVE_POINTS))
    return Curve(
        wavelength_nm=np.round(wavelength_nm[::every], 1).tolist(),
        values=[round(x, 4) if math.isfinite(x) else None for x in values[::every].tolist()],
    )
