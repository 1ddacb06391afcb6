"""pvbench from a script: what the commands do, as functions."""

from daq.bench.simulated import simulate
from daq.config.bench import Bench, load_bench, parse_bench
from daq.config.plan import Job, load_plan, parse_plan
from daq.files import StorageError
from daq.report.export import export
from daq.report.runs import report
from daq.session.check import check
from daq.session.conduct import UnsafeError
from daq.session.display import Display
from daq.session.live import resume, run
from daq.session.replay import replay
from daq.storage.run import Run, open_run
from daq.summary import summarize

__all__ = [
    "Bench",
    "Display",
    "Job",
    "Run",
    "StorageError",
    "UnsafeError",
    "check",
    "export",
    "load_bench",
    "load_plan",
    "open_run",
    "parse_bench",
    "parse_plan",
    "replay",
    "report",
    "resume",
    "run",
    "simulate",
    "summarize",
]
