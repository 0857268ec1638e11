"""Names the stage that a refresh is in. The command shows these; other callers may listen to the logger."""

import logging

logger = logging.getLogger("claimcurve.progress")


def announce(stage: str) -> None:
    logger.info(stage)
