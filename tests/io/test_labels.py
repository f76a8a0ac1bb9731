import numpy as np
import pandas as pd
import pytest

from ecgflow.errors import InputError
from ecgflow.io.cohorts import read_cohort
from ecgflow.io.labels import read_labels
from ecgflow.io.nights import NightFiles
from ecgflow.simulate.formats import write_edf

from helpers import write_column


@pytest.mark.parametrize(
    "data",
    [
        b"onset_s,duration_s,type\n10.5,20,APNEA-O\n50,5,Arousal\n100,15,HYP-C\n",
        "Gece 1\r\n\r\nBAŞLANGIÇ;SÜRE;TÜR\r\ns;s;\r\n10,5;20;Apne\r\n100;15;Hipopne".encode(
            "cp1254"
        ),
        "Onset (ms)\tDuration (ms)\r100000\t15000\r\r10500\t20000\r".encode("utf-16"),
    ],
)
def test_event_tables_in_any_dress(tmp_path, data):
    (tmp_path / "e.csv").write_bytes(data)
    labels = read_labels(tmp_path / "e.csv")
    np.testing.assert_allclose(labels.events, [[10.5, 30.5], [100, 115]])
    assert labels.by_minute(180).tolist() == [True, True, False]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("start,stop\n1,2\n", "no column named duration_s"),
        ("onset_s,duration_s\n1,x\n", "line 2"),
        ("onset_s,duration_s\n#REF!,20\n", "line 2"),
        ("onset_s;duration_s\n1.945;17\n2.051;17\n2.147;20\n", "thousands separators"),
        ("onset_s,duration_s\n1,-3\n", "positive duration"),
        ("onset_s,duration_s,type\n1,30,Atemstillstand\n", "'Atemstillstand'"),
    ],
)
def test_bad_event_tables(tmp_path, text, cause):
    (tmp_path / "e.csv").write_text(text)
    with pytest.raises(InputError, match=rf"e\.csv.*{cause}"):
        read_labels(tmp_path / "e.csv")


def test_a_control_night_may_have_other_events_only(tmp_path):
    (tmp_path / "e.csv").write_text("onset_s,duration_s,type\n1,5,Arousal\n90,5,Snore\n")
    assert read_labels(tmp_path / "e.csv").events.shape == (0, 2)


def test_a_cohorts_night_with_two_leads(tmp_path):
    leads = {f"ECG{k}": (np.arange(500.0) * k, 100, "mV") for k in (1, 2)}
    write_edf(tmp_path / "n.edf", leads)
    rows = ["a,s,n.edf,,n.edf,ecg=ECG2", "b,s,n.edf,n.edf,n.edf,", "c,s,n.edf,,n.edf,"]
    sheet = write_column(tmp_path / "s.csv", "record,subject,signals,beats,labels,channels", rows)
    chosen, with_beats, open_choice = map(NightFiles, read_cohort(sheet))
    assert (chosen.channel("ecg").label, with_beats.channel("ecg")) == ("ECG2", None)
    with pytest.raises(InputError, match="column `channels`"):
        open_choice.channel("ecg")


def test_all_of_ucddbs_events_fall_within_their_nights(mirror, beside_mirror):
    starts = pd.read_csv(beside_mirror("samples") / "ucddb-start-times.csv").to_numpy()
    nights = [
        read_labels(mirror / f"ucddb/1.0.0/{row[0]}_respevt.txt", pd.Timedelta(row[1]).seconds)
        for row in starts
    ]
    assert len(nights) == 25
    assert sum(len(night.events) for night in nights) == 3318
    assert max(night.events.max() for night in nights) < 8 * 3600


def test_apnea_ecgs_minutes(mirror):
    counts = [len(read_labels(f).minutes) for f in (mirror / "apnea-ecg/1.0.0").glob("x??.apn")]
    assert sum(counts) == 17_268


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "uyku kliniği" / "ham").mkdir(parents=True)
    for name in ("ham/ç 1.csv", "e.csv"):
        (tmp_path / "uyku kliniği" / name).write_text("x")
    return tmp_path / "uyku kliniği"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1254"])
def test_cohort_sheets_in_any_dress(folder, encoding):
    text = "Çalışma\r\nRECORD;Subject;Signals;Beats;Labels\r\n\r\n007;Ş;ham\\ç 1.csv;;e.csv\r\n"
    (folder / "s.csv").write_bytes(text.encode(encoding))
    (entry,) = read_cohort(folder / "s.csv")
    assert (entry.dataset, entry.record, entry.subject) == ("uyku kliniği", "007", "Ş")
    assert (entry.signals, entry.beats) == (folder / "ham/ç 1.csv", None)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("", "no records"),
        ("a,,e.csv,,e.csv", "line 2: subject is empty"),
        ("a,s,,,e.csv", "both empty"),
        ("a,s,gone.edf,,e.csv", "no such file"),
        ("a,s,e.csv,,e.csv\na,t,e.csv,,e.csv", "line 3.*twice"),
    ],
)
def test_bad_cohort_sheets(folder, rows, cause):
    (folder / "s.csv").write_text(f"record,subject,signals,beats,labels\n{rows}\n")
    with pytest.raises(InputError, match=cause):
        read_cohort(folder / "s.csv")
