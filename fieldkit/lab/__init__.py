"""After the field: sync, the lab's database, export, calibration and reports."""
