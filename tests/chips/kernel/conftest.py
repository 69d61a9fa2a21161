import pytest

from backlightd.hw.undo import Folder
from tests.support.boards import parse
from tests.support.tree_board import Running, board_of


@pytest.fixture
async def start(tree, folder):
    started = []

    async def start(config=None):
        started.append(running := Running(folder))
        await running.board.configure(parse(config or board_of()))
        return running

    yield start
    for running in started:
        await running.board.stop()


@pytest.fixture
def writes(monkeypatch):
    """Every (device, attribute, text) that the daemon writes. `writes.before` may delay or fail a write."""

    class Writes(list):
        def before(self, device):
            pass

    seen, write = Writes(), Folder.write

    def record(self, attribute, text):
        seen.before(self.path.name)
        write(self, attribute, text)
        seen.append((self.path.name, attribute, text))

    monkeypatch.setattr(Folder, "write", record)
    return seen
