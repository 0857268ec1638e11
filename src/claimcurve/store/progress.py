"""Names the stage that a refresh is in. The command shows these; other callers may listen to the logger."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager

logger = logging.getLogger("claimcurve.progress")


def announce(stage: str) -> None:
    logger.info(stage)


@contextmanager
def listening(hear: Callable[[str], None]) -> Iterator[None]:
    """While the block runs, the stages go to `hear`, and to no other logger."""
    logger.addHandler(listener := _Listener(hear))
    logger.setLevel(logging.INFO)
    logger.propagate = False
    try:
        yield
    finally:
        logger.removeHandler(listener)


class _Listener(logging.Handler):
    def __init__(self, hear: Callable[[str], None]) -> None:
        super().__init__()
        self.hear = hear

    def emit(self, record: logging.LogRecord) -> None:
        self.hear(record.getMessage())
