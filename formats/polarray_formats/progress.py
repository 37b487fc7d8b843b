"""Where long jobs say what they are doing: the logger `polarray`, or the command line's own ear."""

from collections.abc import Callable

listeners: list[Callable[[str], None]] = []


def progress(message: str) -> None:
    import logging  # here, because it would add a tenth to the time of `polarray set`

    logging.getLogger("polarray").info(message)
    for listener in listeners:
        listener(message)
