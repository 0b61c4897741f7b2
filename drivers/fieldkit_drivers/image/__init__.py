"""The spectra of plots, as they were taken from an image."""
