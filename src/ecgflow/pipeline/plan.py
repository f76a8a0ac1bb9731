"""The plan of a run: its studies and their records, all known before the first job."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from pathlib import Path

from ecgflow.datasets.base import Dataset, Record, dataset
from ecgflow.errors import ConfigError
from ecgflow.io.cohorts import files_of, read_cohort
from ecgflow.io.download import Patience, exists, is_url, join
from ecgflow.io.entries import Entry
from ecgflow.io.store import read_json, write_json
from ecgflow.pipeline.config import Config
from ecgflow.pipeline.paths import RESOURCES, RESULTS, safe_name
from ecgflow.pipeline.selection import Selection, select, wanted
from ecgflow.pipeline.study import Need, studies

_PROBES = 8


class Plan:
    """What a config asks for.

    Snakemake reads the Snakefile again inside each cluster job, where the mirror may be out of
    reach. Such a process passes ``remembered=True`` and gets what the first one found there.
    """

    def __init__(self, config: Config, remembered: bool = False) -> None:
        self.config = config
        self.folder = RESULTS / config.run.name
        self.resources = RESOURCES / "simulated" if config.run.simulated else RESOURCES
        self._memory = self.folder / "work" / "available.json"
        self._remembered = remembered
        self.notices: list[str] = []
        self.selections: dict[str, dict[str, Selection]] = {}
        """By study, then by dataset. A study that cannot run is absent."""
        mirror = config.run.mirror
        if mirror and not (remembered or is_url(mirror) or Path(mirror).is_dir()):
            raise ConfigError(f"--mirror {mirror}: neither a folder nor an http(s) URL")
        for name in self._needs:
            self._add(name)
        if not self.selections:
            raise ConfigError(
                "\n".join(["Nothing can run on what the mirror holds.", *self.notices])
            )
        used = {name for chosen in self.selections.values() for name in chosen}
        self.notices += [
            f"cohort {name}: no study in this run uses it"
            for name in self.cohorts
            if name not in used
        ]

    def records(self, source: Dataset) -> list[Record]:
        """A dataset's records in this run: the real ones, or their simulated stand-ins."""
        run = self.config.run
        return source.simulated(run.simulated_nights) if run.simulated else list(source.records)

    def manifest(self, study: str, name: str) -> Path:
        """The file that lists a study's inputs from one dataset, once they are all in place."""
        kind = "cohorts" if name in self.cohorts else "datasets"
        return self.folder / "work" / kind / study / f"{safe_name(name)}.json"

    def start(self) -> None:
        """Remember what the mirror holds, and forget downloads whose files are gone."""
        write_json(self._memory, sorted(self._available or ()))
        for study, chosen in self.selections.items():
            for name in chosen.keys() - self.cohorts.keys():
                folder = self.resources / dataset(name).folder
                if not all((folder / file).is_file() for file in chosen[name].files):
                    self.manifest(study, name).unlink(missing_ok=True)

    @cached_property
    def cohorts(self) -> dict[str, list[Entry]]:
        """The users' cohorts, by name."""
        found: dict[str, list[Entry]] = {}
        public = {need.dataset for needs in self._needs.values() for need in needs}
        for sheet in dict.fromkeys(self.config.run.cohorts):
            entries = read_cohort(Path(sheet))
            name = entries[0].dataset
            if name in found or name in public:
                raise ConfigError(f"{sheet}: another dataset is named {name!r}; rename the folder")
            found[name] = entries
        return found

    @cached_property
    def _needs(self) -> dict[str, list[Need]]:
        asked = self.config.run.studies or list(studies())
        return {
            name: study.needs(self.config.sections[name])
            for name, study in studies().items()
            if name in asked
        }

    @cached_property
    def _available(self) -> set[str] | None:
        """The needed files that the mirror holds; None if every file is to be asked for."""
        run = self.config.run
        if run.simulated or not (run.available_only and run.mirror):
            return None
        if self._remembered:
            return set(read_json(self._memory))
        files = self._candidates()
        mirror = run.mirror
        patience = Patience(run.download_attempts, run.download_timeout_s, run.download_backoff_s)
        pool = ThreadPoolExecutor(_PROBES if is_url(mirror) else 1)
        try:
            held = list(pool.map(lambda file: exists(join(mirror, file), patience), files))
        finally:
            pool.shutdown(cancel_futures=True)
        return {file for file, there in zip(files, held, strict=True) if there}

    def _candidates(self) -> list[str]:
        files: set[str] = set()
        for need in (need for needs in self._needs.values() for need in needs):
            source = dataset(need.dataset)
            for record in wanted(self.records(source), need):
                roles = need.roles + need.fallback
                files |= {f"{source.folder}/{file}" for r in roles for file in record.files[r]}
        return sorted(files)

    def _presence(self, source: Dataset) -> Callable[[str], bool]:
        return lambda file: self._available is None or f"{source.folder}/{file}" in self._available

    def _add(self, name: str) -> None:
        study, needs = studies()[name], self._needs[name]
        chosen, runnable = {}, True
        for source in map(dataset, dict.fromkeys(need.dataset for need in needs)):
            own = [need for need in needs if need.dataset == source.name]
            folder = self.resources / source.folder
            chosen[source.name], enough = select(
                source, self.records(source), own, folder, self._presence(source)
            )
            runnable &= enough
        for cohort, entries in self.cohorts.items():
            if taken := tuple(filter(study.takes_cohort, entries)):
                files = dict.fromkeys(str(file) for entry in taken for file in files_of(entry))
                chosen[cohort] = Selection(cohort, taken, len(entries), files=tuple(files))
        self.notices += [f"{name}: {part.note}" for part in chosen.values() if part.note]
        if runnable and any(part.entries for part in chosen.values()):
            self.selections[name] = chosen
        else:
            self.notices.append(f"{name}: not run, for lack of data")
