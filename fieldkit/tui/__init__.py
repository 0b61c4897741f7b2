"""The screens. They know the logger only through its client."""

import os

# Textual holds a frame back for one period after the last, and reads this when it is imported.
# Nothing here is animated, so a short period costs no power.
os.environ.setdefault("TEXTUAL_FPS", "250")
