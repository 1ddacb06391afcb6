"""Runs that a test writes row by row."""

import uuid
from contextlib import contextmanager

from daq.session.run_log import EVENTS
from daq.storage.writer import RunWriter
from procedures.log import Column, Table

START_S = 1.8e9
READINGS = Table(
    "readings",
    (
        Column("time_utc_s"),
        Column("point", "int"),
        Column("stage", "text"),
        Column("p_dc_w"),
        Column("p_out_w"),
        Column("missing", "text"),
    ),
)


@contextmanager
def begun(path, plan=None, unit="", resume=False):
    plan = plan or {"procedure": "log", "interval_s": 1.0}
    meta = {
        **dict.fromkeys(("phase", "operator", "plan_name", "bench_name", "software_version"), ""),
        **{"run_id": uuid.uuid4().hex, "procedure": plan["procedure"], "plan": plan, "unit": unit},
        **{"simulated": True, "started_utc": "2027-01-15T08:00:00Z"},
        **{"bench": {}, "instruments": []},
    }
    with RunWriter(path, resume=resume) as writer:
        writer.begin(meta, {})
        yield writer


def add_readings(writer, points, p_dc_w=200.0, p_out_w=190.0, missing=""):
    for point in points:
        row = {"time_utc_s": START_S + point, "point": point, "stage": "log", "missing": missing}
        writer.add(READINGS, row | {"p_dc_w": p_dc_w, "p_out_w": p_out_w})


def add_event(writer, kind, message, second=0):
    writer.add(EVENTS, {"time_utc_s": START_S + second, "kind": kind, "message": message})
