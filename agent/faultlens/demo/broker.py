"""A broker inside this process, on a free loopback port. It keeps nothing, so it suits only the demo."""

import asyncio
import logging
import socket
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager

from amqtt.broker import Broker


@contextmanager
def embedded_broker() -> Iterator[int]:
    """Yields the port."""
    for name in ("amqtt", "transitions", "asyncio"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]

    listening: Future[None] = Future()
    done = threading.Event()
    thread = threading.Thread(target=lambda: asyncio.run(_serve(port, listening, done)), daemon=True)
    thread.start()
    listening.result()
    try:
        yield port
    finally:
        done.set()
        thread.join(2)


async def _serve(port: int, listening: Future[None], done: threading.Event) -> None:
    try:
        broker = Broker(
            {
                "listeners": {"default": {"type": "tcp", "bind": f"127.0.0.1:{port}"}},
                "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
            }
        )
        await broker.start()
    except Exception as error:  # noqa: BLE001
        listening.set_exception(error)
        return
    listening.set_result(None)
    while not done.is_set():
        await asyncio.sleep(0.05)
    await broker.shutdown()
