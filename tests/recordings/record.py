"""Make the recordings again, after a deliberate change to the traffic or the results.

python -m tests.recordings.record

They are runs against `sim serve`, so all their data is simulated.
"""

import tempfile
from pathlib import Path

from daq.api import load_bench, run
from daq.bench.served import serving
from tests.support import quick_plan

RUNS = {
    "microinverter": ("sim-microinverter", "cec-sweep", "A-001"),
    "supply": ("sim-supply", "full-load", "C-001"),
    "optimizer": ("sim-optimizer", "cec-sweep", "E-001"),
}

if __name__ == "__main__":
    for name, (bench, plan, unit) in RUNS.items():
        out = Path(__file__).with_name(f"{name}.h5")
        out.unlink(missing_ok=True)
        with tempfile.TemporaryDirectory() as folder:
            served = Path(folder) / f"{bench}.toml"
            with serving(load_bench(bench), served, unit, speed=20):
                run(quick_plan(plan), served, out, unit=unit, yes=True)
