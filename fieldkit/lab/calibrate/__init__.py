"""Local calibration: lab values, their readings, and the curve that links them.

`study` runs the steps: `gathering` reads both sides, `pairing` matches them, and `verdict` has the
curves compete. `saving` keeps the winner. `plots` and `lines` answer other questions from the same
readings.
"""
