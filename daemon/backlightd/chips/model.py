"""Finds the modules in a chip model's folder. Each is imported only when needed, which keeps the start quick."""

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
        """`driver` and `emulator` name a class in the package's driver.py and one in its emulator.py."""
        self._package = package
        self._driver = driver
        self._emulator = emulator
        # `backlightctl top` shows each of these ranges of the chip's registers in a row of its own.
        self.register_groups = register_groups or {}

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

    @property
    def emulator(self) -> "type[EmulatedChip]":
        emulator: type[EmulatedChip] = self._load("emulator", self._emulator)
        return emulator

    def emulate(self, config: ChipConfig) -> "EmulatedChip":
        chip: EmulatedChip = self._load("emulator", self._emulator)(config)
        return chip

    def currents_ma(self, chip: ChipConfig, light: LightConfig) -> tuple[float, ...]:
        return self.driver.currents_ma(chip, light)


class Models(Mapping[str, Model]):
    """The key is the name of the model's folder, which is also what `model:` says in a config."""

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
