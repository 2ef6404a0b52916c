"""Stay with a board through unplugging and resets."""

import time
from collections.abc import Callable, Generator, Iterator
from typing import TypeVar

from ..device import Device, connect
from ..errors import LinkError

_Item = TypeVar("_Item")
_RETRY_S = 1.0


def persist(
    port: str, baud: int, work: Callable[[Device], Iterator[_Item]], warn: Callable[[str], None]
) -> Generator[_Item, None, None]:
    """What `work` yields, over one connection after another, until it ends.

    Only a port that has never answered is an error: that is more likely a slip than an outage.
    """
    answered, lost = False, ""
    while True:
        try:
            with connect(port, baud) as device:
                answered = True
                for item in work(device):
                    if lost:
                        warn(f"{port} is back")
                    lost = ""
                    yield item
                return
        except LinkError as error:
            if not answered:
                raise
            if not lost:
                warn(f"{error} Trying again until it answers.")
            lost = str(error)
            time.sleep(_RETRY_S)
