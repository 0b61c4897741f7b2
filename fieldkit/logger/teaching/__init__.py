"""Teaching the logger a serial instrument's layout, from a screen."""
