"""What is known of a public dataset before any of it is downloaded."""

import csv
import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from pathlib import Path

NAMES = ("apnea-ecg", "ucddb", "mvtdb", "mitdb", "nstdb", "challenge-2013", "adfecgdb", "daisy")
PHYSIONET = "Goldberger et al., Circulation 101:e215, 2000 (PhysioNet)"


@dataclass(frozen=True)
class Record:
    """A record's files by role. A role's first file is the one to open; it needs the others."""

    name: str
    subject: str
    files: Mapping[str, tuple[str, ...]]
    tags: tuple[str, ...] = ()


def sha256(path: Path) -> str:
    """The SHA-256 digest of a file's bytes."""
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


@dataclass(frozen=True)
class Dataset:
    """A public dataset, and the simulated records that stand in for it in the demo."""

    name: str
    folder: str
    """``<slug>/<version>``: its place in a mirror and under ``resources/``."""
    citation: str
    records: tuple[Record, ...]
    simulated: Callable[[int], list[Record]]
    """The demo's records, given the number of apnea nights that it is to have."""
    publisher: str = ""
    """Its address, if that is not on PhysioNet."""
    content_digest: Callable[[str], Callable[[Path], str]] = lambda file: sha256
    """How a file's digest is taken, for files whose bytes may differ between true copies."""

    @property
    def url(self) -> str:
        """Where the publisher serves it."""
        return self.publisher or f"https://physionet.org/files/{self.folder}"

    @cached_property
    def digests(self) -> dict[str, str]:
        """The pinned digest of each file."""
        return {row["file"]: row["sha256"] for row in pinned(f"{self.name}.sha256.tsv")}


def dataset(name: str) -> Dataset:
    """The public dataset of this name."""
    return import_module(f"ecgflow.datasets.{name.replace('-', '_')}").DATASET


def pinned(name: str) -> list[dict[str, str]]:
    """The rows of a table that ships with the package."""
    with (Path(__file__).parent / "pinned" / name).open(encoding="utf-8") as stream:
        return list(csv.DictReader(stream, delimiter="\t"))


def wfdb_files(stem: str, **annotators: str) -> dict[str, tuple[str, ...]]:
    """The roles of a WFDB record. Annotations need the header too, for its sampling rate."""
    roles: dict[str, tuple[str, ...]] = {"signals": (f"{stem}.hea", f"{stem}.dat")}
    return roles | {role: (f"{stem}.{ext}", f"{stem}.hea") for role, ext in annotators.items()}
