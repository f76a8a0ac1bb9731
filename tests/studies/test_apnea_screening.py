import numpy as np
import pandas as pd
import pytest
import pywt
from scipy.interpolate import make_interp_spline

from ecgflow.studies.apnea_screening.features import entropies

from helpers import beat_times, ecgflow


def test_entropies_follow_the_papers_recipe():
    beats = np.delete(beat_times(3600), [500, 501])
    rr = np.diff(beats)[np.diff(beats) < 1.5]
    series = make_interp_spline(range(len(rr)), rr)(np.linspace(0, len(rr) - 1, 65_536))
    parts = pywt.wavedec((series - series.mean()) / series.std(), "db4", level=12)
    alone = [[c if i == k else 0 * c for i, c in enumerate(parts)] for k in range(12, 0, -1)]
    expected = [np.sum(np.abs(pywt.waverec(own, "db4")) ** 1.4) for own in alone]
    assert entropies(beats) == pytest.approx(expected, rel=1e-6)


def test_the_sixty_real_nights(mirror, tmp_path):
    options = ["--mirror", mirror, "--workdir", tmp_path, "--set", "apnea-screening.repeats=2"]
    assert "a01.dat" in ecgflow("reproduce", "apnea-screening", *options, status=1)
    printed = ecgflow("reproduce", "apnea-screening", *options, "--available-only")
    assert "beat annotations instead of signals in 60 records" in printed
    claims = pd.read_csv(tmp_path / "results/reproduction/claims.tsv", sep="\t", index_col="claim")
    assert len(claims) == 6 and "not comparable" not in set(claims["verdict"])
    assert claims["note"].str.contains("available only").all()
    assert 0.8 < claims.loc["lssvm-accuracy", "ours"] < 0.95
    metrics = pd.read_csv(tmp_path / "results/reproduction/metrics.tsv", sep="\t")
    assert set(metrics["n"]) == {60} and set(metrics["source"]) == {"real"}
