"""Runs amqtt at the address given. Its own process keeps it from slowing the devices' timers."""

import asyncio
import logging
import sys

from amqtt.broker import Broker


async def _serve(address: str) -> None:
    config = {
        "listeners": {"default": {"type": "tcp", "bind": address}},
        "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
    }
    await Broker(config).start()
    logging.disable()  # Only a failure to start is ever read.
    await asyncio.Event().wait()


if __name__ == "__main__":
    asyncio.run(_serve(sys.argv[1]))
