"""The faults of pushbroom cubes, found and corrected. Cubes are bands by lines by columns."""
