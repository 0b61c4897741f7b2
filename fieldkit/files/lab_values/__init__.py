"""A lab's table of chlorophyll or another trait."""
