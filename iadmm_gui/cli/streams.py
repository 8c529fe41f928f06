"""Standard output and error that may fail, as on a full disk, without stopping the work."""

import io
from collections.abc import Callable
from typing import TextIO


class TolerantStream(io.TextIOBase):
    """Passes text on until the stream fails, and then drops it. `failure` says why.

    A broken pipe is still raised, since by convention that tells a command to stop.
    """

    def __init__(self, stream: TextIO | None) -> None:
        self.stream = stream
        self.failure, self._is_terminal = "", stream is not None and stream.isatty()

    def write(self, text: str) -> int:
        self._attempt(lambda stream: stream.write(text))
        return len(text)

    def flush(self) -> None:
        self._attempt(lambda stream: stream.flush())

    def isatty(self) -> bool:
        return self._is_terminal

    def close(self) -> None:
        """The stream is not this object's to close, or to flush when it is collected."""

    def _attempt(self, action: Callable[[TextIO], object]) -> None:
        try:
            if self.stream is not None and not self.failure:
                action(self.stream)
        except BrokenPipeError:
            raise
        except OSError as error:
            self.failure = (error.strerror or str(error)).lower()
