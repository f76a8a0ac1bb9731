"""A digest of the library code that a step uses, since Snakemake does not follow imports."""

import hashlib
import re
from functools import cache
from pathlib import Path

from ecgflow.pipeline.paths import PACKAGE

_IMPORT = re.compile(
    r"^ *from (ecgflow[\w.]*) import (\([^)]*\)|.*)|^ *import (ecgflow[\w.]*)", re.M
)


@cache
def code_digest(module: str) -> str:
    """The digest of `module` and of every ecgflow module that it imports, at any depth."""
    digest = hashlib.sha256()
    for name in sorted(closure(module)):
        digest.update(_source(name).encode())
    return digest.hexdigest()[:16]


def closure(module: str) -> set[str]:
    """`module` and the ecgflow modules that it imports.

    A study's `study.py` is left out: its settings reach a job as parameters, one by one.
    """
    if _file(module) is None:
        raise ModuleNotFoundError(f"a rule names {module}, which does not exist")
    seen, pending = set(), [module]
    while pending:
        name = pending.pop()
        if name in seen or _file(name) is None:
            continue
        seen.add(name)
        for package, members, plain in _IMPORT.findall(_source(name)):
            pending.append(package or plain)
            pending += [f"{package}.{member}" for member in re.findall(r"\w+", members)]
    return {name for name in seen if not re.fullmatch(r"ecgflow\.studies\.\w+\.study", name)}


@cache
def _file(module: str) -> Path | None:
    base = PACKAGE.joinpath(*module.split(".")[1:])
    return next((f for f in (base.with_suffix(".py"), base / "__init__.py") if f.is_file()), None)


@cache
def _source(module: str) -> str:
    file = _file(module)
    return file.read_text(encoding="utf-8") if file else ""
