"""Spectra, plans and lab values from files, and their import into the store."""
