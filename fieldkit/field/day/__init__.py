"""The day in the field as one state machine, without I/O. `machine.py` says how it works."""
