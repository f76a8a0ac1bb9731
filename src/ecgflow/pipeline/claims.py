"""Reading the published values in config/claims/."""

from pydantic import TypeAdapter

from ecgflow.errors import ConfigError
from ecgflow.evaluation.verdicts import Claim
from ecgflow.pipeline.config import read_yaml
from ecgflow.pipeline.paths import ROOT


def load_claims(study: str) -> dict[str, Claim]:
    """A study's claims by name, in the file's order. It need have none."""
    path = ROOT / "config" / "claims" / f"{study}.yaml"
    rows = read_yaml(path)["claims"] if path.is_file() else []
    try:
        claims = TypeAdapter(list[Claim]).validate_python([vars(Claim(**row)) for row in rows])
    except (TypeError, ValueError) as error:
        raise ConfigError(f"{path}: {error}") from error
    if len({claim.claim for claim in claims}) < len(claims):
        raise ConfigError(f"{path}: two claims have the same name")
    return {claim.claim: claim for claim in claims}
