"""Whether a file says that a reading is simulated or voided, as each of our exports does."""

from fieldkit_drivers.reading import Reading


def is_simulated(reading: Reading) -> bool:
    return _says(reading, "simulated")


def is_voided(reading: Reading) -> bool:
    return _says(reading, "voided")


def _says(reading: Reading, word: str) -> bool:
    """In a column of that name, or in a layout without one as a word of another cell."""
    details = reading.metadata
    said = details.get(word, details.get(word.title()))
    if said is not None:
        return str(said).casefold() in ("1", "1.0", "yes", "true")
    if reading.quantity == "spad":  # Field Book
        text = details.get("trait", details.get("step"))
    elif "device_id" in details:  # Breedbase
        text = details.get("comments")
    else:
        text = reading.name if reading.instrument.startswith("ENVI") else ""
    return word in str(text).split()
