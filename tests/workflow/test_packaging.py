import subprocess
import sys

from helpers import ROOT, ecgflow


def test_the_wheel_runs_outside_the_checkout(tmp_path, monkeypatch):
    pip = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-build-isolation",
        "--no-index",
    ]
    subprocess.run([*pip, "--target", tmp_path / "site", ROOT], check=True, capture_output=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"))
    code = "from ecgflow.pipeline.paths import ROOT; print(ROOT)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).startswith(
        str(tmp_path)
    )
    ecgflow("demo", "vt-warning")
    assert "Warning of VT and VF" in (tmp_path / "results/demo/report.html").read_text()
