"""One test for each workaround in dbus/library.py, which fails without it."""

import asyncio
import gc
import sys
from importlib.metadata import metadata, requires

import pytest

from backlightd import names
from backlightd.api.authority import Authority
from backlightd.api.members import method
from backlightd.client import connect
from backlightd.dbus.connection import Connection
from backlightd.dbus.dispatch import Dispatcher
from backlightd.dbus.interface import Interface, Reply
from backlightd.dbus.server import Server
from backlightd.dbus.tree import Tree
from backlightd.errors import BusError
from backlightd.hw.clock import Clock
from tests.support.processes import eventually, run


class Probe(Interface):
    NAME = "test.Probe"

    @method()
    def crash(self, caller):
        raise ZeroDivisionError("secret")

    @method()
    def linger(self, caller):
        async def wait_for_nobody():
            await asyncio.get_running_loop().create_future()

        return Reply(after=[asyncio.create_task(wait_for_nobody(), name="lingering")])


@pytest.fixture
async def server(bus, client):
    server = await Server(bus).open()
    tree = Tree()
    tree.replace([Probe("/probe")])
    server.handler = Dispatcher(server, tree, Authority(client.connection, Clock()), names.ERRORS)
    yield server
    server.close()


async def test_a_burst_of_signals_that_fills_the_socket_loses_none(server, client):
    heard = []
    await client.connection.subscribe(
        server.unique_name, Probe.NAME, lambda *signal: heard.append(signal[3][0])
    )
    for index in range(5000):
        server.emit("/probe", Probe.NAME, "Tick", "us", index, "x" * 1000)
    await eventually(lambda: len(heard) == 5000 or server.closed.is_set())
    assert heard == list(range(5000))


async def test_a_bug_is_logged_and_not_sent_to_the_caller(server, client, caplog):
    with pytest.raises(BusError, match=r"^internal error; the daemon's log has the details$"):
        await client.connection.call(server.unique_name, "/probe", "test.Probe.Crash")
    assert "secret" in caplog.text


async def test_a_handlers_task_survives_garbage_collection(server, client):
    def lingering():
        return [task for task in asyncio.all_tasks() if task.get_name() == "lingering"]

    call = asyncio.create_task(client.connection.call(server.unique_name, "/probe", "test.Probe.Linger"))
    await eventually(lambda: bool(lingering()))
    await asyncio.sleep(0)
    gc.collect()
    lingering()[0].cancel()
    with pytest.raises(BusError, match="stopping"):
        await call


async def test_serial_numbers_wrap(client):
    client.connection._bus._last_serial = 2**32 - 2
    for _ in range(3):
        assert await client.connection.ask_bus("NameHasOwner", "s", names.DBUS)


async def test_a_bus_that_hangs_up_during_authentication_is_an_error(folder):
    async def hang_up(reader, writer):
        await reader.readline()
        writer.close()

    async with await asyncio.start_unix_server(hang_up, folder / "bus"):
        with pytest.raises(BusError, match="hung up"):
            await Connection(f"unix:path={folder}/bus").open()


def test_the_library_imports_on_a_python_without_no_type_check_decorator():
    code = "import typing; vars(typing).pop('no_type_check_decorator', 0); import backlightd.dbus.library"
    assert run(sys.executable, "-c", code).stderr == ""


@pytest.mark.parametrize("value", ["fast", "next"])
async def test_the_variable_that_once_chose_a_library_changes_nothing(value, monkeypatch, start_daemon):
    monkeypatch.setenv("BACKLIGHTD_DBUS", value)
    async with connect(start_daemon().address) as client:
        [facts] = await client.call(names.ROOT_PATH, f"{names.MANAGER}.Diagnostics")
    assert facts["library"] == "dbus-next"


def test_the_extra_fast_is_still_offered_and_adds_nothing():
    assert "fast" in metadata("backlightd").get_all("Provides-Extra")
    assert [each for each in requires("backlightd") if "fast" in each] == []
