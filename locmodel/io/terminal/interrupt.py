"""Ctrl-C for the command line: heard once, and never left waiting on code that cannot hear it."""

import _thread
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn

EXIT_CODE = 130
_PATIENCE = 2.0


@contextmanager
def guarded() -> Iterator[threading.Event]:
    """Raise KeyboardInterrupt on Ctrl-C as usual, and yield an event that says whether it came.

    A second press just after the first is ignored, so that the best plan still gets written. Python hears a
    signal only between its own steps, so if compiled code keeps it waiting, a thread ends the process. The
    main thread makes such long calls while reading and routing, when there is no plan to lose. A call that
    holds the GIL, as GDAL's reading does, keeps that thread waiting too.
    """
    heard, deaf_until = threading.Event(), 0.0
    if threading.current_thread() is not threading.main_thread():
        yield heard
        return

    def on_signal(*_: object) -> None:
        nonlocal deaf_until
        heard.set()
        if time.monotonic() >= deaf_until:
            deaf_until = time.monotonic() + 1.5 * _PATIENCE
            raise KeyboardInterrupt

    def on_lost(lost: "sys.UnraisableHookArgs") -> None:
        """Python drops what is raised in a finaliser or a callback, as during imports and compiling."""
        nonlocal deaf_until
        if not issubclass(lost.exc_type, KeyboardInterrupt):
            return old_hook(lost)
        deaf_until = 0.0
        threading.Timer(0.01, _thread.interrupt_main).start()

    def watch() -> None:
        while number := ear.recv(1):
            if number[0] == signal.SIGINT and not heard.wait(_PATIENCE):
                os.write(2, b"\nInterrupted.\n" + b"\x1b[?25h" * os.isatty(2))  # Give the cursor back.
                os._exit(EXIT_CODE)

    ear, bell = socket.socketpair()
    bell.setblocking(False)
    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    old_bell, old_handler = signal.set_wakeup_fd(bell.fileno()), signal.signal(signal.SIGINT, on_signal)
    old_hook, sys.unraisablehook = sys.unraisablehook, on_lost
    try:
        yield heard
    finally:
        sys.unraisablehook = old_hook
        signal.signal(signal.SIGINT, old_handler)
        signal.set_wakeup_fd(old_bell)
        bell.close()
        watcher.join()
        ear.close()


def leave(code: int) -> NoReturn:
    """End the process. A solver's thread may still be inside HiGHS, and Python would wait for it or abort."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if code != EXIT_CODE and threading.active_count() == 1:
        sys.exit(code)
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError):
            stream.flush()
    os._exit(code)
