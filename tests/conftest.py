import logging
import os

# Before numpy loads, as in the command itself.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from contextlib import closing
from dataclasses import dataclass

import pytest
from hypothesis import Phase, settings

from faultlens.cli.app import run
from faultlens.registry import Registry
from tests.rig import servers
from tests.rig.site import Client, Site

# Shrinking an example that scores hundreds of rows would take minutes.
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, phases=[Phase.generate])
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def registry():
    return Registry.installed()


@pytest.fixture(scope="session")
def server_programs(pytestconfig):
    """Installs what is absent, in sight of the user."""
    with pytestconfig.pluginmanager.getplugin("capturemanager").global_and_fixture_disabled():
        servers.require("mosquitto", "mosquitto")
        servers.require("initdb", "postgresql")


@pytest.fixture
def broker(server_programs):
    with servers.Mosquitto() as mosquitto:
        yield mosquitto


@pytest.fixture(scope="session")
def postgres(server_programs):
    with servers.Postgres() as server:
        yield server


@pytest.fixture
def client(broker):
    with closing(Client(broker)) as plant:
        yield plant


@pytest.fixture
def site(tmp_path, broker):
    with closing(Site(tmp_path, broker)) as gateway:
        yield gateway


@pytest.fixture(autouse=True)
def _plain_logging():
    """A command run in this process sets up its own logging, which must not outlast the test."""
    yield
    logging.getLogger("faultlens").handlers = []


@dataclass
class Ran:
    code: int
    out: str
    err: str


@pytest.fixture
def faultlens(capsys, tmp_path, monkeypatch):
    """Runs the command in this process, in the test's folder."""
    monkeypatch.chdir(tmp_path)

    def command(*arguments):
        capsys.readouterr()
        code = run([str(argument) for argument in arguments])
        return Ran(code, *capsys.readouterr())

    return command
