"""How a study describes itself: its settings and the data that it needs."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from ecgflow.io.entries import Entry


class Settings(BaseModel):
    """A section of the config. Keep it flat, and declare each key with `setting`."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True
    )


def setting(default: Any, description: str, *, demo: Any = None, **limits: Any) -> Any:
    """A config key: its default, its line in the docs, its value in the demo, pydantic limits."""
    extra = None if demo is None else {"demo": demo}
    return Field(default, description=description, json_schema_extra=extra, **limits)


@dataclass(frozen=True)
class Need:
    """Some records of a public dataset, and which of their files."""

    dataset: str
    roles: tuple[str, ...]
    tags: tuple[str, ...] = ()
    """Take the records that have any of these tags; all records if empty."""
    fallback: tuple[str, ...] = ()
    """The roles to take instead where `--available-only` finds some of `roles` missing."""
    required: bool = True
    """Whether `--available-only` drops the study when none of these records is there."""
    limit: int | None = None
    """Take only the first so many of the records that are there."""


@dataclass(frozen=True)
class Study:
    """What the spine must know of a study. Its `study.py` holds one, as `STUDY`."""

    order: int
    """Its place in the report."""
    title: str
    question: str
    citation: str
    """The paper that it reruns; empty for a study of our own."""
    settings: type[Settings]
    needs: Callable[[Any], list[Need]]
    takes_cohort: Callable[[Entry], bool] = lambda entry: False
    """Whether a record of a user's cohort has the files that the study needs."""


def package_of(name: str) -> str:
    """The package that holds the study of this name."""
    return f"ecgflow.studies.{name.replace('-', '_')}"


@cache
def studies() -> dict[str, Study]:
    """Every study, in the report's order."""
    files = (Path(__file__).parents[1] / "studies").glob("*/study.py")
    names = [file.parent.name.replace("_", "-") for file in files]
    found = {name: import_module(f"{package_of(name)}.study").STUDY for name in names}
    return dict(sorted(found.items(), key=lambda item: item[1].order))
