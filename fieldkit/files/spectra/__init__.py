"""Files in, a record for each spectrum out, with no store: `inspect` and `analyze`."""
