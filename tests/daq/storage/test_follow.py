"""Following a run: each row once, whatever happens to its files meanwhile."""

import os
from pathlib import Path

import pytest

from daq.storage import checkpoint, follow
from daq.storage.follow import Follower
from daq.storage.journal import journal_path
from tests.daq.watch.runs import add_readings, begun


def catch_up(follower):
    points, more = [], True
    while more:
        news = follower.look()
        points += news.rows["readings"]["point"].tolist() if "readings" in news.rows else []
        more = news.more
    return points


@pytest.mark.parametrize("every", [1, 7, 1000])
def test_each_row_comes_once_through_checkpoints_an_ending_and_a_resumption(
    tmp_path, monkeypatch, every
):
    monkeypatch.setattr(checkpoint, "_MIN_JOURNAL_BYTES", 5000)
    monkeypatch.setattr(follow, "_MAX_ROWS", 70)
    monkeypatch.setattr(follow, "_MAX_BYTES", 900)
    follower, seen = Follower(tmp_path / "a.h5"), []
    for first in (0, 300):
        with begun(follower.path, resume=first > 0) as writer:
            for start in range(first, first + 300, 10):
                add_readings(writer, range(start, start + 10))
                seen += catch_up(follower) if start // 10 % every == 0 else []
            with writer.read() as run:
                assert run.meta["sittings"][-1]["open"]
            writer.note({"ended": True, "status": "interrupted"})

    assert seen + catch_up(follower) == list(range(600))
    assert (follower.status, len(follower.sittings)) == ("interrupted", 2)


def test_only_the_new_part_of_the_journal_is_read(tmp_path, mocker):
    with begun(tmp_path / "a.h5") as writer:
        add_readings(writer, range(500))
        follower = Follower(writer.path)
        catch_up(follower)
        records, opened = mocker.spy(follow, "split_record"), mocker.spy(follow, "open_file")
        add_readings(writer, [500])

        assert catch_up(follower) == [500]
        assert records.call_count < 10
        assert opened.call_count == 0


def test_a_half_written_record_waits_for_its_end(tmp_path):
    with begun(tmp_path / "a.h5") as writer:
        add_readings(writer, range(3))
        head, journal = writer.path.read_bytes(), journal_path(writer.path).read_bytes()
    follower = Follower(tmp_path / "b.h5")
    follower.path.write_bytes(head)
    cut = journal.rindex(b"readings")

    journal_path(follower.path).write_bytes(journal[:cut])
    assert catch_up(follower) == [0, 1]
    journal_path(follower.path).write_bytes(journal)
    assert catch_up(follower) == [2]


def test_another_run_under_the_same_name_starts_anew(tmp_path):
    follower = Follower(tmp_path / "a.h5")
    with begun(follower.path) as writer:
        add_readings(writer, range(5))
    catch_up(follower)
    follower.path.unlink()
    with begun(follower.path) as writer:
        add_readings(writer, [70, 71])
        assert follower.look().anew
        assert (catch_up(follower), follower.status) == ([70, 71], "running")


def test_a_sitting_added_to_a_complete_file_is_running(tmp_path):
    follower = Follower(tmp_path / "a.h5")
    with begun(follower.path) as writer:
        writer.note({"ended": True, "status": "complete"})
    assert (catch_up(follower), follower.status) == ([], "complete")
    with begun(follower.path, resume=True):
        follower.look()
        assert follower.status == "running"


@pytest.mark.skipif(not Path("/proc/self/fd").is_dir(), reason="needs /proc to list open files")
def test_no_file_is_held_between_looks(tmp_path):
    def held():
        targets = (os.path.realpath(x) for x in Path("/proc/self/fd").iterdir())
        return sorted(x for x in targets if x.startswith(str(tmp_path)))

    with begun(tmp_path / "a.h5") as writer:
        add_readings(writer, range(3))
        by_the_run, follower = held(), Follower(writer.path)
        assert catch_up(follower) == [0, 1, 2]
        assert held() == by_the_run != []
