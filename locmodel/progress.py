"""How long work says what it is doing. Nobody listens unless asked to, so the library prints nothing."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class Listener:
    """Hears of work as it goes, possibly from a solver's thread. Override what you want to show."""

    def stage(self, doing: str, done: int = 0, total: int | None = None) -> None:
        """Work of one kind has begun or moved on: 'Reading blocks.geojson', 'Measuring travel'."""

    def compiling(self) -> None:
        """A kernel is being compiled, which happens once after installing."""

    def solving(self, objective: float | None, bound: float | None, seconds: float) -> None:
        """The solver's best plan and bound so far, a few times a second."""


_listener: ContextVar[Listener] = ContextVar("listener", default=Listener())  # noqa: B039 (it has no state)


def listener() -> Listener:
    """Whoever is listening in this context."""
    return _listener.get()


@contextmanager
def listening(who: Listener) -> Iterator[None]:
    """Send the progress of the work inside this block to `who`."""
    token = _listener.set(who)
    try:
        yield
    finally:
        _listener.reset(token)
