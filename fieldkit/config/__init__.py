"""fieldkit.toml, protocols and the method's settings, all through one validator."""
