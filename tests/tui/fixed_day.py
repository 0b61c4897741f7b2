"""A logger whose answers never change, so that a screen always comes out the same."""

import math

from fieldkit.config.protocols import built_in_protocols

NOW = "2026-06-19T10:42:07+00:00"
_NM = range(350, 2501, 9)


def canopy(level):
    """A made-up shape: a green peak, the red edge, and gaps at the water vapour bands."""

    def reflectance(nm):
        green = 0.025 + 0.045 * math.exp(-(((nm - 552) / 32) ** 2))
        infrared = 0.45 if nm < 1400 else 0.24 * math.exp(-(((nm - 1670) / 480) ** 2))
        return round(level * (green + infrared / (1 + math.exp((728 - nm) / 12))), 4)

    values = [None if 1350 < nm < 1450 or 1800 < nm < 1960 else reflectance(nm) for nm in _NM]
    return {"wavelength_nm": list(_NM), "values": values}


def chlorophyll(value, method="canopy_blend"):
    return {"chl_ug_cm2": value, "chl_sd_ug_cm2": 12.5, "chl_method": method}


def reading(replicate, value, plot="B07", flags=()):
    return chlorophyll(value) | {
        **dict.fromkeys(("station", "sample", "trait", "value", "reason", "notes")),
        **dict.fromkeys(("pending", "voided", "simulated"), False),
        "id": f"{plot}-{replicate}",
        "trial": "North wheat",
        "day": NOW[:10],
        "plot": plot,
        "step": "canopy",
        "device": "asd",
        "kind": "spectrum",
        "target": "canopy",
        "replicate": replicate,
        "time_utc": NOW,
        "frame_id": "frame",
        "reference_id": "panel",
        "scale": "canopy",
        "lai": 4.67,
        "indices": {"ndvi": 0.894, "mtci": 3.23, "rep": 726.0},
        "flags": list(flags),
        "remarks": [],
    }


def step(action, title, instruction, keypad=None):
    device = None if keypad else "asd"
    said = {"action": action, "title": title, "instruction": instruction, "keypad": keypad}
    return said | {"token": title, "device": device, "sample": None, "busy": False}


COLD = {"code": "cold", "message": "The instrument needs 24 min more to warm up."}
READINGS = [reading(2, 43.9), reading(1, 41.3), reading(3, 29.0, "B06", [COLD])]
PLOTS = [
    {"id": f"{row}{column:02}", "row": n, "column": column, "latitude": None, "longitude": None}
    for n, row in enumerate("ABCD", 1)
    for column in range(1, 9)
]
VISIT = {
    "id": "visit",
    "trial": "North wheat",
    "name": NOW[:10],
    "protocol": "quick",
    "operator": "",
}
SYNC = {"configured": True, "backlog": 45, "message": "The lab is out of reach."}
ASD = {
    "name": "asd",
    "driver": "asd",
    "address": "127.0.0.1:8080",
    "measures": "spectrum",
    "status": "ready",
    "message": "",
    "needs_reference": True,
    "needs_teaching": False,
    "reference_age_s": 130.0,
    "reference_due": False,
    "warm_up_left_s": 0.0,
    "unparsed": 0,
    "settings": {"scans": 25, "integration_ms": 68},
}
_MEAN = {"device": "asd", "target": "canopy", "step": "canopy", "n_flagged": 0}
_EARLIER = _MEAN | {"day": "2026-06-12", "n": 3, "trait": None, "value": None}
STATE = {
    "revision": 1,
    "plan_revision": 1,
    "simulated": False,
    "computing": False,
    "visit": VISIT,
    "visit_is_old": False,
    "visit_may_be_over": False,
    "plot": {
        "id": "B07",
        "number": 10,
        "row": 2,
        "column": 7,
        "attributes": {"nitrogen": "N120", "block": "1"},
        "distance_m": 0.5,
        "bearing_deg": 10.0,
        "means": [
            _MEAN
            | chlorophyll(42.6)
            | {"day": NOW[:10], "n": 2, "n_impossible": 0, "standard_error_ug_cm2": 1.3}
        ],
        "last_visit": [
            _EARLIER | chlorophyll(38.2),
            _EARLIER
            | chlorophyll(40.1, "spad_markwell")
            | {"device": "keypad", "target": "leaf", "step": "leaf", "value": 39.5},
        ],
    },
    "step": step("measure", "CANOPY 3/3", "Hold the asd level over the canopy."),
    "progress": {"done": 9, "total": 32, "seconds_left": 1500.0},
    "last": READINGS[0],
    "devices": [ASD],
    "warnings": [],
    "redo": [],
    "interpolated": 0,
    "sync": SYNC,
    "box": {
        "free_mb": 21_400,
        "temperature_c": 61.0,
        "under_voltage": False,
        "had_under_voltage": True,
        "time_utc": NOW,
        "time_source": "system",
        "tablet_ahead_s": 7300.0,
        "can_switch_off": True,
    },
}
LIVE = chlorophyll(44.0) | {
    "device": "asd",
    "quantity": "reflectance",
    "curve": canopy(1),
    "saturated": False,
    "scale": "canopy",
    "reason": None,
}
_DONE = [plot["id"] for plot in PLOTS[:8]] + ["B08"]
_ANSWERS = {
    "plots": PLOTS,
    "marks": {
        "status": dict.fromkeys(_DONE, "done") | {"A03": "skipped", "B07": "started"},
        "flagged": ["B06"],
        "values": {plot: 30.0 + 2 * n for n, plot in enumerate(_DONE)},
        "metrics": [f"{x} (asd, canopy)" for x in ("chl_ug_cm2", "lai", "water_g_m2", "ndvi")],
    },
    "summary": {
        "readings": 45,
        "missing": ["A03", "B07", "C01"],
        "flagged": {"B06": ["cold", "stale_reference"]},
        "redo": [],
        "unassigned": 0,
        "unparsed": 0,
        "sync": SYNC,
    },
    "traffic": [{"time_utc": NOW, "direction": "sent", "size": 6, "text": "A,1,25"}],
    "choices": {
        "drivers": ["asd", "ger", "cropscan", "spad", "gps", "folder"],
        "ports": [],
        "protocols": {name: x.description for name, x in built_in_protocols().items()},
        "trials": ["North wheat"],
        "visits": [VISIT],
        "plan_files": [],
    },
    "_teach": {
        "driver": "spad",
        "stage": "type",
        "line": "9600 8N1",
        "last_bytes": "N=02 41.7",
        "message": "",
        "shown": ["38.2"],
        "assumed": [],
        "taken": 1,
        "wanted": 3,
        "read": "",
    },
}


class FixedLink:
    def listen(self, hear):
        hear("state", STATE)

    async def ask(self, op, arguments):
        if op == "readings":
            return [x for x in READINGS if arguments.get("plot") in (None, x["plot"])]
        if op == "curves":
            return [canopy(0.7 + 0.55 * n) for n in range(len(arguments["ids"]))]
        return _ANSWERS[op]

    do = ask

    def close(self):
        pass
