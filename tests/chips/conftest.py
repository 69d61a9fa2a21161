import pytest

from backlightd.emulator import board
from tests.support.native import native_wire


@pytest.fixture(scope="session")
def c_wire(tmp_path_factory):
    with native_wire("c", tmp_path_factory.mktemp("burst")) as wire:
        yield wire


@pytest.fixture(params=["python", "native"])
def either_burst(request, monkeypatch):
    if request.param == "native":
        monkeypatch.setattr(board, "StallingWire", request.getfixturevalue("c_wire"))
