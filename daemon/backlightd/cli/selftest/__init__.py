"""The parts of `backlightctl selftest`: getting readings, testing a light or a button, and what the results say."""
