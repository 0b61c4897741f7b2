"""Pictures of spectra and results. They need matplotlib, which is the extra `pictures`."""
