"""What a chip's folder offers. Each part is imported when it is first needed."""

import importlib
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from backlightd.config.model import ChipConfig, LightConfig
from backlightd.config.schema import ChipSchema

if TYPE_CHECKING:
    from backlightd.chips.checks import Checks
    from backlightd.chips.driver import Driver
    from backlightd.emulator.chip import EmulatedChip


class Model:
    def __init__(
        self, package: str, *, driver: str, emulator: str, register_groups: Mapping[str, slice] | None = None
    ) -> None:
        """The package has settings.SCHEMA, checks.CHECKS, and these two classes in driver.py and emulator.py."""
        self._package = package
        self._driver = driver
        self._emulator = emulator
        self.register_groups = register_groups or {}  # The rows in which `backlightctl top` shows them.

    def _load(self, module: str, name: str) -> Any:
        return getattr(importlib.import_module(f"{self._package}.{module}"), name)

    @property
    def schema(self) -> ChipSchema:
        schema: ChipSchema = self._load("settings", "SCHEMA")
        return schema

    @property
    def driver(self) -> "type[Driver[Any]]":
        driver: type[Driver[Any]] = self._load("driver", self._driver)
        return driver

    @property
    def checks(self) -> "Checks":
        checks: Checks = self._load("checks", "CHECKS")
        return checks

    def emulate(self, config: ChipConfig) -> "EmulatedChip":
        chip: EmulatedChip = self._load("emulator", self._emulator)(config)
        return chip

    def currents_ma(self, chip: ChipConfig, light: LightConfig) -> tuple[float, ...]:
        return self.driver.currents_ma(chip, light)


class Models(Mapping[str, Model]):
    """By the names of their folders, which are also what `model:` says in a config."""

    def __init__(self, *names: str) -> None:
        self._names = names

    def __getitem__(self, name: str) -> Model:
        if name not in self._names:
            raise KeyError(name)
        model: Model = importlib.import_module(f"{__package__}.{name}").MODEL
        return model

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)
