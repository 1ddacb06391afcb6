"""The page in a real browser."""

import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from analysis.iv.curve import Curve
from daq.api import Display, run
from daq.watch.server import serving
from procedures.iv.tables import CURVES, curve_row
from tests.daq.watch.runs import begun
from tests.support import process, quick_plan, wait_for


class Gate(Display):
    """Holds the sweep before its last level, until the test has looked at the page."""

    def __init__(self):
        self.opened = threading.Event()

    def step(self, name, done, total):
        if name == "100 % load":
            self.opened.wait(120)


def drawn(page, plot, axis):
    return page.evaluate(f"document.getElementById('{plot}').data.at(-1).{axis}")


def tile(page, label):
    return page.locator(f"dt:text-is('{label}') + dd").inner_text()


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminals")
def test_the_page_updates_during_a_sweep_against_sim_serve_and_notices_its_server_go(
    page, tmp_path
):
    bench, gate = tmp_path / "served.toml", Gate()
    with (
        process("sim", "serve", "sim-microinverter", "--write-bench", bench, "--speed", 50),
        process("watch", tmp_path) as watch,
        ThreadPoolExecutor() as pool,
    ):
        page.goto(watch.stdout.readline().strip())
        page.get_by_text("Waiting for the first run").wait_for()
        wait_for(bench.exists)
        plan = quick_plan(levels=[20, 50, 100])
        sweep = pool.submit(run, plan, bench, tmp_path / "a.h5", unit="A", yes=True, display=gate)
        try:
            page.wait_for_selector("#efficiency-plot .point >> nth=1")
            page.get_by_text("2 of 3").wait_for()
            assert tile(page, "Step") == "100 % load"
            assert tile(page, "Time left").startswith("about")
            assert float(tile(page, "Output power").split()[0]) == pytest.approx(120, rel=0.02)
            assert drawn(page, "efficiency-plot", "x") == pytest.approx([20, 50], rel=0.02)
        finally:
            gate.opened.set()
        summary = sweep.result()

        page.wait_for_selector("body[data-state=complete]")
        assert float(tile(page, "Output power").split()[0]) == pytest.approx(240, rel=0.02)
        assert drawn(page, "efficiency-plot", "y") == [
            point["efficiency_pct"] for point in summary["points"]
        ]
        assert len(drawn(page, "course-plot", "x")) > 12

        watch.terminate()
        assert watch.wait() == 0
        page.wait_for_selector("body[data-state=offline]")
        assert "out of date" in page.inner_text("#banner")


def test_a_folder_shows_the_latest_trace_and_keeps_users_text_as_text(page, tmp_path):
    markup = "<img src=x onerror=alert(1)>"
    volts = np.linspace(0, 40, 81)
    with begun(tmp_path / "old & new #1.h5", unit=markup) as writer:
        writer.note({"ended": True, "status": "aborted", "error": markup})
    with begun(tmp_path / "roof.h5", {"procedure": "iv-import"}) as writer:
        for name, isc_a in (("first", 4.0), (markup, 8.0)):
            amps = isc_a * (1 - np.exp((volts - 40) / 2))
            writer.add(CURVES, curve_row(Curve(volts, amps, name=name)))
        with serving(tmp_path) as url:
            page.goto(url)
            page.wait_for_selector("#trace-plot .point")
            assert page.inner_text("#trace h3") == f"Latest I-V trace: {markup}"
            shown = [float(tile(page, name).split()[0]) for name in ("Isc", "Voc")]
            assert shown == pytest.approx([8, 40], rel=1e-3)
            assert drawn(page, "trace-plot", "y") == pytest.approx(amps)
            assert page.locator("img").count() == 0

            page.get_by_role("link", name="old & new #1.h5").click()
            page.wait_for_selector("body[data-state=aborted]")
            assert page.inner_text("#banner") == f"Aborted: {markup}"
            assert tile(page, "Unit") == markup
            assert page.locator("img").count() == 0
            assert page.is_hidden("#trace-plot")
