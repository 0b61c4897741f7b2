"""Works out a serial instrument's profile from what it sent and what its display showed. No I/O.

Each way of reading the bytes (`lines`, `hexadecimal`, `scans`, `binary`) makes proposals. One
counts only if the real receiver, given its profile, reads the displayed values back. Where those
that count take their values from different bytes, `learn` raises `Undecided` and names a
measurement that would settle it. Where a later record could be misread, the profile is made too
strict, so that the record is kept as bytes.
"""

from fieldkit_drivers.serial.learn.learner import Learned, learn
from fieldkit_drivers.serial.learn.lesson import Lesson, Undecided

__all__ = ["Learned", "Lesson", "Undecided", "learn"]
