"""One run at a time in a workdir, by a lock that the system frees when its holder dies."""

import fcntl
import os
import socket
from pathlib import Path
from typing import TextIO

from ecgflow.errors import EcgflowError
from ecgflow.pipeline.runner import OWNER

_held: dict[Path, TextIO] = {}


def hold(workdir: Path) -> None:
    """Take the workdir for as long as this process lives."""
    path = workdir.resolve() / ".snakemake" / "ecgflow.lock"
    if path in _held:
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    stream = path.open("a+")
    try:
        fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        with stream:
            stream.seek(0)
            raise EcgflowError(
                f"{workdir.resolve()} is in use by another run ({stream.read() or 'starting'}). "
                "Wait for it to end, or choose another --workdir"
            ) from None
    _held[path] = stream
    os.environ[OWNER] = f"{socket.gethostname()}:{os.getpid()}"
    stream.truncate(0)
    stream.write(os.environ[OWNER])
    stream.flush()
