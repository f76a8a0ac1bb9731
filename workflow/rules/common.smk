# The checked config and the plan. This runs before any job, so it imports nothing heavy.

from ecgflow.errors import EcgflowError
from ecgflow.pipeline.paths import MLFLOW, ROOT
from ecgflow.pipeline.rules import RunRules, cost, spans
from ecgflow.pipeline.start import open_plan
from ecgflow.reporting.store import tracking_identity

try:
    plan = open_plan(config, workflow.is_main_process, workflow.output_settings.dryrun)
except EcgflowError as error:
    raise WorkflowError(str(error)) from None
whole = RunRules(plan)
config.update(plan.config.to_json())

ENV = str(ROOT / "envs" / "environment.yaml")
STEP = str(ROOT / "scripts" / "step.py")
# Inside the store, so that a deleted store is filled again.
LOGGED = str(MLFLOW / "logged" / f"{plan.config.run.name}.json")


wildcard_constraints:
    study=r"[\w-]+",
    dataset=r"[\w.-]+",
    batch=r"[\w.-]+",


onstart:
    for notice in plan.notices:
        logger.warning(notice)
