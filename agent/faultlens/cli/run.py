"""`faultlens run`."""

import signal

from faultlens.cli.options import DEFAULT_CONFIG, ConfigPath
from faultlens.cli.terminal import log_as_a_service
from faultlens.config.loading import load_config
from faultlens.live.agent import Agent
from faultlens.registry import Registry


def run(config: ConfigPath = DEFAULT_CONFIG) -> None:
    """Run the agent, until SIGTERM or Ctrl-C.

    An asset with no model learns one from its first rows. Alerts go to `faultlens/alerts/ASSET`.
    """
    log_as_a_service()
    registry = Registry.installed()
    agent = Agent(load_config(config, registry), registry)
    for signal_number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(signal_number, lambda *_: agent.stop())
    agent.run()
