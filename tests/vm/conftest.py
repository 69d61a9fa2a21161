import time

import pytest

from backlightd.client import connect
from tests.vm.kernel import BOARD, Kernel
from tests.vm.service import CONFIG, Service, systemctl


@pytest.fixture(scope="session")
def kernel():
    return Kernel()


@pytest.fixture
def service(kernel):
    service, start_s = Service(), int(time.time())
    yield service
    print(journal := service.journal(f"--since=@{start_s}"))
    if CONFIG.read_text() != BOARD:
        CONFIG.write_text(BOARD)
        systemctl("restart", "backlightd")
    assert "Traceback" not in journal


@pytest.fixture
async def client(service):
    async with connect() as client:
        yield client
