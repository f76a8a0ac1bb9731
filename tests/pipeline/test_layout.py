"""The rules of the source tree: which way imports point, and what the docs must name."""

import re
import subprocess
import sys

import pytest

from ecgflow import api
from ecgflow.datasets.base import NAMES, dataset
from ecgflow.pipeline.code import closure
from ecgflow.pipeline.paths import PACKAGE

from helpers import ROOT

MODULES = [
    ".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts)
    for file in PACKAGE.rglob("*.py")
    if not file.stem.startswith("__")
]
NUMERIC = {"signal", "ica", "models", "evaluation"}


def test_imports_point_one_way():
    for module in MODULES:
        own = module.split(".")[1:]
        used = [name.split(".")[1:] for name in closure(module)]
        layers = {parts[0] for parts in used if parts}
        if own[0] in NUMERIC:
            assert layers <= NUMERIC | {"arrays", "errors"}, module
        if own[0] == "studies":
            assert {parts[1] for parts in used if parts[:1] == ["studies"]} <= {own[1]}, module
        if own[0] not in ("cli", "api", "analysis"):
            assert not layers & {"cli", "api", "analysis"}, module


@pytest.mark.parametrize(
    ("code", "heavy"),
    [
        ("import ecgflow.pipeline.start as s; s.resolve()", "torch sklearn scipy mlflow pandas"),
        ("import ecgflow.api, ecgflow.analysis.apnea", "torch sklearn mlflow snakemake"),
    ],
)
def test_planning_and_analysing_import_nothing_heavy(code, heavy):
    loaded = subprocess.check_output(
        [sys.executable, "-c", f"{code}; import sys; print(*sys.modules)"]
    )
    assert not set(heavy.split()) & set(loaded.decode().split())


@pytest.mark.parametrize("name", NAMES)
def test_every_file_of_a_dataset_is_pinned(name):
    source = dataset(name)
    files = {file for record in source.records for own in record.files.values() for file in own}
    assert all(re.fullmatch("[0-9a-f]{64}", source.digests[file]) for file in files)


def test_the_docs_name_the_whole_api():
    page = (ROOT / "docs/api.md").read_text()
    assert [name for name in api.__all__ if name not in page] == []


def test_the_docs_links_resolve():
    for page in [ROOT / "README.md", *ROOT.glob("docs/**/*.md"), ROOT / "config/README.md"]:
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            file = page.parent / target if target else page
            assert file.exists(), (page, target)
            titles = re.findall(r"(?m)^#+ (.*)", file.read_text()) if anchor else [""]
            assert anchor in [title.lower().replace(" ", "-") for title in titles], (page, anchor)
