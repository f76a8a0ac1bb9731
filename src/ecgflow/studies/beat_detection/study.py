"""The study's settings and data."""

from ecgflow.pipeline.study import Need, Settings, Study, setting


class DetectionSettings(Settings):
    """No detector here is trained."""

    tolerance_s: float = setting(0.15, "How near its reference a beat must be.", gt=0)


STUDY = Study(
    order=5,
    title="Beat detection",
    question="Which R-peak detector can be trusted on arrhythmic and noisy ECG?",
    citation="",
    settings=DetectionSettings,
    needs=lambda settings: [
        Need("mitdb", ("signals", "beats"), required=False),
        Need("nstdb", ("signals", "beats"), ("ecg",), required=False),
    ],
)
