"""The screens. They know the logger only through its client.

`link` talks to the logger, and `session` keeps the state that it last sent. `app` passes each
event to the page on top (see `screens/page.py`), which hands its widgets what to show. Keys go
through `scanner`, which picks out barcodes, and then to the page's buttons.

The logger holds all that matters, so a screen may close at any time. A request names the step that
was visible at the press, and the logger refuses it if the walk has moved on since.

The layouts are made for 80x24, 60x40 and 160x48 cells. `tests/tui/snapshots/` shows every screen
at each size.
"""

import os

# Textual holds a frame back for one period after the last, and reads this when it is imported.
# Nothing here is animated, so a short period costs no power.
os.environ.setdefault("TEXTUAL_FPS", "250")
