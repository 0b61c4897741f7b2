"""Keys: version 7 UUIDs (RFC 9562) that rise even when the clock falls back.

They are unique across boxes, so that several stores merge in one lab without conflict.
"""

import secrets
import threading
import time

_COUNTER_BITS = 12
_lock = threading.Lock()
_last_tick = 0


def new_id() -> str:
    global _last_tick
    with _lock:
        _last_tick = max(_last_tick + 1, time.time_ns() // 1_000_000 << _COUNTER_BITS)
        tick = f"{_last_tick:015x}"
    tail = f"{1 << 63 | secrets.randbits(62):016x}"
    return f"{tick[:8]}-{tick[8:12]}-7{tick[12:]}-{tail[:4]}-{tail[4:]}"


def continue_after(stored_id: str) -> None:
    """Make every later id sort after this one, which an earlier boot may have made."""
    global _last_tick
    with _lock:
        _last_tick = max(_last_tick, int(stored_id[:8] + stored_id[9:13] + stored_id[15:18], 16))
