"""Finding each element's feed and faults from readings."""
