"""Promises that this board's hardware may not keep. Each is logged once, and shown by doctor."""

import logging
from collections.abc import Container

log = logging.getLogger(__name__)


class Cautions:
    def __init__(self) -> None:
        self._texts: dict[tuple[str, str], None] = {}

    def add(self, chip: str, text: str) -> None:
        if (chip, text) not in self._texts:
            self._texts[chip, text] = None
            log.warning("%s: %s", chip, text, extra={"CHIP": chip})

    def keep_only(self, chips: Container[str]) -> None:
        self._texts = {each: None for each in self._texts if each[0] in chips}

    def lines(self) -> list[str]:
        return [f"{chip}: {text}" for chip, text in self._texts]
