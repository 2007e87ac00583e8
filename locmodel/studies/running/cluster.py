"""A Dask cluster, reached by the address of its scheduler."""

from __future__ import annotations

import pickle
from collections.abc import Callable, Hashable
from concurrent.futures import CancelledError, Future
from contextlib import ExitStack, suppress
from functools import cached_property
from typing import Any

from locmodel.errors import InputError, LocmodelError
from locmodel.progress import listener

CONNECT_SECONDS = 10.0
WORKER_SECONDS = 60.0


class Cluster:
    """It connects when the first job is sent, so a study whose points are all saved needs no cluster."""

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                "A scheduler needs Dask. Install it with: pip install 'locmodel[dask]'"
            ) from None
        self._distributed, self._address = distributed, address
        self._shared: dict[Hashable, Any] = {}
        self._stack = ExitStack()

    def __enter__(self) -> Cluster:
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    @cached_property
    def _client(self) -> Any:
        import dask

        listener().stage(f"Connecting to {self._address}")
        # Inputs travel inside tasks on purpose: data that was scattered is lost with the worker that held it.
        self._stack.enter_context(
            dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 PB"})
        )
        try:
            if not self._address.strip():
                raise ValueError("the address is empty")
            client = self._distributed.Client(self._address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, RuntimeError, TypeError) as error:
            raise InputError(
                f"There is no Dask scheduler at '{self._address}' ({error}). Start one with "
                "'dask scheduler', and give the address that it prints, such as tcp://127.0.0.1:8786."
            ) from None
        self._stack.callback(client.close)
        listener().stage("Waiting for a Dask worker")
        try:
            client.wait_for_workers(1, timeout=WORKER_SECONDS)
        except TimeoutError:
            raise InputError(
                f"The Dask scheduler at '{self._address}' has no workers. "
                f"Start one with 'dask worker {self._address}'."
            ) from None
        return client

    def share(self, name: Hashable, value: Any) -> Any:
        """A stand-in for a large argument, which is sent once under each name however many jobs take it."""
        if name not in self._shared:
            pickled = self._distributed.protocol.pickle.dumps(value)  # Unlike Python's, it takes lambdas.
            self._shared[name] = self._client.submit(pickle.loads, pickled, pure=False)
        return self._shared[name]

    def submit(self, work: Callable[..., Any], *arguments: Any) -> Future[Any]:
        return self._client.get_executor(pure=False).submit(work, *arguments)

    def result(self, future: Future[Any]) -> Any:
        """The result of a finished job, with the cluster's own failures in plain words."""
        try:
            return future.result()
        except self._distributed.KilledWorker:
            cause = "one point ended every worker that tried it. They may be short of memory"
        except ImportError as error:
            cause = f"{error}. Install locmodel wherever the scheduler and the workers run"
        except (CancelledError, OSError):
            cause = "the connection to its scheduler was lost"
        raise LocmodelError(f"The Dask cluster at '{self._address}' could not finish the study: {cause}.")

    def tell_workers(self, call: Callable[..., None], *arguments: Any) -> None:
        """Run a call on each worker at once, as far as they answer in time."""
        if self._shared and self._client.status == "running":
            with suppress(OSError, TimeoutError):
                self._client.run(call, *arguments, on_error="ignore", callback_timeout=1)
