"""Where the product's own servers listen."""

import os
import socket

from claimcurve.errors import UsageError

LOOPBACK = "127.0.0.1"


def listening(port: int | None, usual: int) -> socket.socket:
    """On the port that the user names. Else on the usual one, or where that is taken on any that is free."""
    try:
        return socket.create_server((LOOPBACK, port or usual))
    except OSError as error:
        if port:
            raise UsageError(f"--port {port} cannot be used: {os.strerror(error.errno or 0)}. Name another.") from None
        return socket.create_server((LOOPBACK, 0))
