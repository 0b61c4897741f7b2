"""Spectral libraries: ENVI's, and the text files of ECOSTRESS and the USGS."""
