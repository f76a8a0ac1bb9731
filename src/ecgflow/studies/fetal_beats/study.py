"""The study's settings and data."""

from ecgflow.pipeline.study import Need, Settings, Study, setting


class FetalBeatsSettings(Settings):
    """No method here is trained."""

    tolerance_s: float = setting(0.05, "How near its reference a beat must be.", gt=0)


STUDY = Study(
    order=7,
    title="Fetal beats",
    question="How well can fetal beats be found in real abdominal leads, with no labels?",
    citation="",
    settings=FetalBeatsSettings,
    needs=lambda settings: [
        Need("challenge-2013", ("signals", "beats"), required=False),
        Need("adfecgdb", ("signals", "beats"), required=False),
    ],
)
