"""Fetching one file whole, from a URL or a folder."""

import fcntl
import random
import shutil
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote, urlsplit

import pooch
import requests
from urllib3.exceptions import MaxRetryError

from ecgflow.errors import DownloadError
from ecgflow.io.store import atomic

_PASSING_STATUSES = {408, 425, 429, 500, 502, 503, 504}
_CONNECT_S = 4.0
_LONGEST_WAIT_S = 120.0


@dataclass(frozen=True)
class Patience:
    """How long to keep trying."""

    attempts: int = 5
    timeout_s: float = 30.0
    backoff_s: float = 1.0


def is_url(source: str) -> bool:
    """Whether `source` is served over HTTP rather than a folder."""
    return source.lower().startswith(("http://", "https://"))


def join(base: str, path: str) -> str:
    """The address of `path` under a folder or URL."""
    return f"{base.rstrip('/')}/{quote(path) if is_url(base) else path}"


def fetch(source: str, target: Path, is_whole: Callable[[Path], bool], patience: Patience) -> bool:
    """Make `target` a copy of `source` that passes `is_whole`. False if it already was one."""
    target.parent.mkdir(parents=True, exist_ok=True)
    # Studies that share a dataset download at the same time: one fetches, the other finds it.
    with (target.parent / ".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if target.is_file() and is_whole(target):
            return False
        with atomic(target) as partial:
            if is_url(source):
                _retry(source, patience, lambda: _download(source, partial, is_whole, patience))
            elif not Path(source).is_file():
                raise _missing(source)
            else:
                shutil.copyfile(source, partial)
                if not is_whole(partial):
                    raise DownloadError(f"{source}: its digest differs from the pinned one")
    return True


def exists(source: str, patience: Patience) -> bool:
    """Whether a mirror holds `source`."""
    if not is_url(source):
        return Path(source).is_file()

    def ask() -> None:
        timeout = (_CONNECT_S, patience.timeout_s)
        response = requests.head(source, timeout=timeout, allow_redirects=True)
        if response.status_code in (405, 501):  # A server that knows only GET.
            response = requests.get(source, timeout=timeout, stream=True)
        with response:
            response.raise_for_status()

    try:
        _retry(source, patience, ask)
    except _MissingError:
        return False
    return True


class _MissingError(DownloadError):
    pass


class _DamagedError(Exception):
    pass


def _missing(source: str) -> _MissingError:
    return _MissingError(
        f"{source}: the file is missing. With --mirror, --available-only runs on what is there"
    )


def _download(
    url: str, partial: Path, is_whole: Callable[[Path], bool], patience: Patience
) -> None:
    downloader = pooch.HTTPDownloader(chunk_size=2**16, timeout=(_CONNECT_S, patience.timeout_s))
    downloader(url, str(partial), None)
    if not is_whole(partial):
        raise _DamagedError("its digest differs from the pinned one")


def _retry(url: str, patience: Patience, attempt: Callable[[], None]) -> None:
    for number in range(1, patience.attempts + 1):
        wait = patience.backoff_s * 2 ** (number - 1) * random.uniform(1, 1.25)
        try:
            return attempt()
        except requests.HTTPError as error:
            assert error.response is not None
            status, asked = (
                error.response.status_code,
                error.response.headers.get("Retry-After", ""),
            )
            error.response.close()
            if status in (404, 410):
                raise _missing(url) from None
            cause = f"the server answered {status}"
            if status not in _PASSING_STATUSES:
                raise DownloadError(f"{url}: {cause}") from None
            wait = max(wait, float(asked)) if asked.isdigit() else wait
        except requests.RequestException as error:
            # No connection at all, twice, is taken as offline: more tries would only delay that.
            unreachable = bool(error.args) and isinstance(error.args[0], MaxRetryError)
            if unreachable and number >= min(2, patience.attempts):
                raise DownloadError(
                    f"Cannot reach {urlsplit(url).hostname}: this machine seems to be offline. "
                    "Give a local copy of the data with --mirror, or run `ecgflow demo`, which "
                    f"needs no network. ({url}: {type(error).__name__})"
                ) from None
            stalled = "timed out" in str(error)
            cause = "the transfer timed out" if stalled else "the transfer broke off"
        except _DamagedError as error:
            cause = str(error)
        if number < patience.attempts:
            print(f"{url}: {cause}; trying again in {wait:.1f} s", flush=True)
            time.sleep(min(wait, _LONGEST_WAIT_S))
    raise DownloadError(f"{url}: {cause} ({patience.attempts} attempts)")
