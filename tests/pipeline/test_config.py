import re

import pytest
import yaml

from ecgflow.errors import ConfigError
from ecgflow.pipeline import reference
from ecgflow.pipeline.config import parse_assignment, resolve
from ecgflow.pipeline.plan import Plan
from ecgflow.pipeline.study import studies

from helpers import ROOT, ecgflow


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("sead=1", "Did you mean 'seed'"),
        ("apnea-screening.repeets=1", "Did you mean 'apnea-screening.repeats'"),
        ("apnea-screning.folds=3", "Did you mean 'apnea-screening'"),
        ("trials=3", "Did you mean 'fetal-separation.trials'"),
        ("studies=[fetal-beets]", "Did you mean 'fetal-beats'"),
        ("apnea-screening.folds=1", "greater than or equal to 2"),
        ("name=../x", "'name'"),
        ("available_only=true", "needs --mirror"),
        ("seed", "KEY=VALUE"),
    ],
)
def test_a_bad_setting_is_refused(assignment, message):
    with pytest.raises(ConfigError, match=message):
        resolve(parse_assignment(assignment))


def test_the_command_refuses_before_it_writes_anything(tmp_path):
    assert "'seed'" in ecgflow("reproduce", "--workdir", tmp_path, "--set", "sead=1", status=1)
    assert not list(tmp_path.iterdir())


def test_later_layers_win_over_the_demos():
    config = resolve({"simulated": True}, parse_assignment("apnea-screening.mlp_epochs=7"))
    screening = config.sections["apnea-screening"]
    assert (config.run.name, screening.repeats, screening.mlp_epochs) == ("demo", 3, 7)


@pytest.mark.parametrize("file", reference.files())
def test_the_config_files_are_in_step_with_the_code(file):
    assert (ROOT / "config" / file).read_text() == reference.files()[file]


@pytest.mark.parametrize("name", studies())
def test_every_setting_is_used(name):
    code = "".join(
        file.read_text()
        for file in (ROOT / "src/ecgflow/studies" / name.replace("-", "_")).glob("*.py")
    )
    code += (ROOT / f"workflow/rules/{name}.smk").read_text()
    assert [
        k for k in studies()[name].settings.model_fields if not re.search(rf"\.{k}\b", code)
    ] == []


def test_the_conda_environment_is_the_lock():
    lock = (ROOT / "envs/requirements.lock").read_text().splitlines()
    conda = yaml.safe_load((ROOT / "envs/environment.yaml").read_text())["dependencies"][-1]["pip"]
    assert conda == [line for line in lock if not line.startswith("#")]


def test_available_only_says_what_it_changed(tmp_path):
    folder = tmp_path / "apnea-ecg/1.0.0"
    folder.mkdir(parents=True)
    for name in ("a01.hea", "a01.qrs", "c01.hea", "c01.dat"):
        (folder / name).touch()
    asked = {"studies": ["apnea-screening", "vt-warning"], "available_only": True}
    plan = Plan(resolve(asked | {"mirror": str(tmp_path)}))
    assert list(plan.selections) == ["apnea-screening"]
    assert "2 of 60 records; beat annotations instead of signals in 1 records" in plan.notices[0]
    assert "vt-warning: not run" in plan.notices[-1]
