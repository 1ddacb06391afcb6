"""Checkpoints keep the journal short, and lose or repeat no row wherever they are cut off."""

import importlib
import shutil
from pathlib import Path

import h5py
import pytest

from analysis.errors import InputError
from daq.api import open_run, parse_plan, replay, run, summarize
from daq.storage import checkpoint, columns, hdf5, merge, pending
from daq.storage.journal import JournalWriter, journal_path
from tests.daq.watch.runs import add_readings, begun


@pytest.fixture(autouse=True)
def _early_checkpoints(monkeypatch):
    monkeypatch.setattr(checkpoint, "_MIN_JOURNAL_BYTES", 6000)
    monkeypatch.setattr(checkpoint, "BATCH_ROWS", 70)
    monkeypatch.setattr(checkpoint, "_PIECE_ROWS", 70)


def points(path):
    with open_run(path) as stored:
        found = stored.table("readings")["point"].tolist()
        assert stored.count("readings") == len(found)
        assert sum(x["rows"]["readings"] for x in stored.sittings) == len(found)
        return found


def add_and_settle(writer, numbers):
    """Reading waits for a checkpoint that is under way."""
    for start in range(numbers.start, numbers.stop, 50):
        add_readings(writer, range(start, start + 50))
        writer.read().close()


def test_the_journal_stays_short_and_the_file_ends_as_one_sitting(tmp_path):
    with begun(tmp_path / "a.h5") as writer:
        add_and_settle(writer, range(2000))
        assert journal_path(writer.path).stat().st_size < 40_000  # 2000 rows take 120,000.
        assert points(writer.path) == list(range(2000))
        writer.note({"ended": True, "status": "complete"})

    assert points(writer.path) == list(range(2000))
    with open_run(writer.path) as stored:
        assert (stored.status, stored.meta["status"]) == ("complete", "complete")
        assert [x.keys() & {"open", "trimmed"} for x in stored.sittings] == [set()]
    assert [x.name for x in tmp_path.iterdir()] == ["a.h5"]


def test_a_kill_at_each_stage_leaves_a_run_that_opens_whole_and_resumes(tmp_path, monkeypatch):
    live, kills, stored = tmp_path / "live", [], []
    replace = Path.replace

    def copy_around(scratch, target):
        for step in (lambda: None, lambda: replace(scratch, target)):
            step()
            kills.append(shutil.copytree(live, tmp_path / str(len(kills))))
            stored.append(written)

    with begun(live / "a.h5") as writer, monkeypatch.context() as patch:
        patch.setattr(Path, "replace", copy_around)
        for written in range(400):
            add_readings(writer, [written])
            writer._checkpoints.finish()

    assert len(kills) >= 8  # Before and after both replacements, in two checkpoints.
    for folder, last in zip(kills, stored, strict=True):
        assert points(folder / "a.h5") == list(range(last + 1))
        with begun(folder / "a.h5", resume=True) as writer:
            add_readings(writer, [last + 1])
        assert points(writer.path) == list(range(last + 2))
        assert [x.name for x in folder.iterdir()] == ["a.h5"]


def test_rows_that_come_during_a_checkpoint_are_kept(tmp_path, monkeypatch):
    trim, late = JournalWriter.trim, []

    def add_then_trim(journal, head, offset):
        late.append(-1 - len(late))
        add_readings(writer, late[-1:])
        trim(journal, head, offset)

    monkeypatch.setattr(JournalWriter, "trim", add_then_trim)
    with begun(tmp_path / "a.h5") as writer:
        add_and_settle(writer, range(400))

    assert late
    assert sorted(points(writer.path)) == list(range(late[-1], 400))


@pytest.mark.parametrize("refused", ["a.h5", "a.h5.journal"])
def test_a_checkpoint_that_fails_does_not_disturb_the_run(tmp_path, monkeypatch, refused):
    replace, refusals = Path.replace, []

    def refuse(scratch, target):
        if target.name == refused:
            refusals.append(target)
            raise OSError(16, "in use")
        replace(scratch, target)

    with begun(tmp_path / "a.h5") as writer, monkeypatch.context() as patch:
        patch.setattr(Path, "replace", refuse)
        add_and_settle(writer, range(400))
        assert points(writer.path) == list(range(400))

    assert len(refusals) > 1
    assert points(writer.path) == list(range(400))


def test_a_copy_of_the_file_from_before_a_checkpoint_is_not_taken_for_whole(tmp_path):
    with begun(tmp_path / "a.h5") as writer:
        shutil.copy(writer.path, tmp_path / "b.h5")
        add_and_settle(writer, range(200))
        shutil.copy(journal_path(writer.path), tmp_path / "b.h5.journal")

    with pytest.raises(InputError, match="older than its journal"):
        open_run(tmp_path / "b.h5")


def test_a_file_copied_without_its_journal_says_that_readings_are_missing(tmp_path):
    with begun(tmp_path / "a.h5") as writer:
        add_and_settle(writer, range(200))
        shutil.copy(writer.path, tmp_path / "b.h5")
        assert summarize(writer.path)["readings"] == 200
        assert "b.h5.journal" in summarize(tmp_path / "b.h5")["caveats"][-1]

    assert not any("journal" in caveat for caveat in summarize(writer.path)["caveats"])


def test_the_earlier_sittings_stay_as_they_were(tmp_path):
    with begun(tmp_path / "a.h5") as writer:
        add_readings(writer, range(10))
    with begun(writer.path, resume=True) as writer:
        add_and_settle(writer, range(10, 310))
        assert writer.earlier.table("readings")["point"].tolist() == list(range(10))


def test_a_log_with_checkpoints_replays(tmp_path, mocker):
    added = mocker.spy(hdf5, "add_sitting")
    job = parse_plan({"procedure": "log", "duration_s": 60}, "log")

    assert run(job, "sim-microinverter", tmp_path / "a.h5")["readings"] == 60
    assert added.call_count > 1
    assert replay(tmp_path / "a.h5")["ok"]


def test_a_long_merge_reports_its_progress(tmp_path, monkeypatch):
    monkeypatch.setattr(merge, "_QUIET_ROWS", 10)
    monkeypatch.setattr(pending, "BATCH_ROWS", 20)
    told = []
    with begun(tmp_path / "live" / "a.h5") as writer:
        add_readings(writer, range(50))
        shutil.copytree(tmp_path / "live", tmp_path / "killed")

    merge.merge(tmp_path / "killed" / "a.h5", lambda *arguments: told.append(arguments[1:]))

    assert told == [(0, 50), (20, 50), (40, 50)]


def test_a_log_too_long_for_a_worksheet_is_refused_before_any_is_written(tmp_path, mocker):
    module = importlib.import_module("daq.report.export")
    mocker.patch.object(module, "_MAX_SHEET_ROWS", 9)
    with begun(tmp_path / "a.h5") as writer:
        add_readings(writer, range(10))

    with pytest.raises(InputError, match="readings has 10 rows"):
        module.export([writer.path], tmp_path / "a.xlsx")
    module.export([writer.path], tmp_path / "a.csv")
    assert sorted(x.name for x in tmp_path.iterdir()) == ["a.csv", "a.h5"]


def test_a_rare_long_text_in_a_long_table_is_whole_and_does_not_widen_it(tmp_path, monkeypatch):
    monkeypatch.setattr(columns, "_LONG_TABLE_ROWS", 100)
    monkeypatch.setattr("daq.storage.run.BATCH_ROWS", 7)
    texts = [""] * 400
    texts[209], texts[210], texts[399] = "Ω" * 600, "x" * 17, "late " * 9
    for first in (0, 200):
        with begun(tmp_path / "a.h5", resume=first > 0) as writer:
            for point in range(first, first + 200):
                add_readings(writer, [point], missing=texts[point])

    with open_run(writer.path) as stored:
        assert stored.table("readings")["missing"].tolist() == texts
    with h5py.File(writer.path) as file:
        assert file["readings/missing"][209].decode() == "Ω" * 6 + "..."
        assert file["readings/missing.long_row"][:].tolist() == [209, 210, 399]
