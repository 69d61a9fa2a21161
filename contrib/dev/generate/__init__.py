"""Writes the files that repeat what the code declares. A test fails when one of them is out of date."""

from generate import completions, manual, reference


def generated_files() -> dict[str, str]:
    """Contents by path, from the top of the project."""
    return {**completions.files(), **manual.files(), **reference.files()}
