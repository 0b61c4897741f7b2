"""Plans between files and the store."""
