"""Time `pvbench risk fmeca --report`, whole, on the thesis's Model J and on large simulated plants.

The large plants are the worst case: every module is traced, and all 86 defects occur. Their peer is
pandas, which only reads the same two files.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
from openpyxl import Workbook

from analysis.risk.fmeca.iv_sheet import IV_HEADERS
from daq.config.risk import load_fmeca_rules

_MODEL_J = Path(__file__).resolve().parents[2] / "shared/data/fmeca/model-j"
_THESIS_S = 180
_SHEET = "xl/worksheets/sheet1.xml"
_PEER = """import sys, pandas
for path in sys.argv[1:]:
    pandas.read_csv(path) if path.endswith("csv") else pandas.read_excel(path, engine="calamine")
"""


def _plant(count: int) -> dict[str, pd.DataFrame]:
    random = np.random.default_rng(1)
    names = [f"M{n:06}" for n in range(count)]
    current, voltage, fill = 1 - random.normal((0.04, 0.01, 0.03), 0.012, (count, 3)).T
    isc, voc, imp, vmp = 8.7 * current, 37.6 * voltage, 8.2 * current, 30.5 * voltage * fill
    rated = (8.7, 37.6, 8.2, 30.5, 76.46, 250.1)
    measured = (isc, voc, imp, vmp, 100 * imp * vmp / (isc * voc), imp * vmp)
    iv = pd.DataFrame(dict(zip(IV_HEADERS, (names, *rated, *measured, 12), strict=True))).round(2)
    shares = {
        x: 0.002 if y.kind == "safety" else 0.05 for x, y in load_fmeca_rules().defects.items()
    }
    marks = {name: (random.random(count) < share).astype(int) for name, share in shares.items()}
    return {"iv": iv.assign(Simulated=1), "inspection": pd.DataFrame({"Module": names, **marks})}


def _write_xlsx(frame: pd.DataFrame, path: Path) -> None:
    """Put the rows into an empty workbook as XML. openpyxl would take minutes over them."""
    empty = path.with_name("empty.xlsx")
    Workbook().save(empty)
    text, number = '<c t="inlineStr"><is><t>{}</t></is></c>', "<c><v>{}</v></c>"
    row = f"<row>{text}{number * (frame.shape[1] - 1)}</row>"
    with (
        zipfile.ZipFile(empty) as parts,
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book,
    ):
        for name in set(parts.namelist()) - {_SHEET}:
            book.writestr(name, parts.read(name))
        with book.open(_SHEET, "w") as sheet:
            space = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
            header = "".join(map(text.format, frame.columns))
            sheet.write(f'<worksheet xmlns="{space}"><sheetData><row>{header}</row>'.encode())
            for cells in frame.itertuples(index=False):
                sheet.write(row.format(*cells).encode())
            sheet.write(b"</sheetData></worksheet>")


def _run(*arguments: object) -> tuple[float, float]:
    """Return the wall time and the CPU time of a fresh Python process."""
    started, before = time.perf_counter(), os.times()
    subprocess.run([sys.executable, *map(str, arguments)], check=True, stdout=subprocess.DEVNULL)
    after = os.times()
    return time.perf_counter() - started, sum(after[2:4]) - sum(before[2:4])


def _report(files: list[Path], folder: Path) -> tuple[float, float]:
    return _run("-m", "daq", "risk", "fmeca", *files, "--report", folder / "r.html", "--force")


def _large(count: int, suffix: str, folder: Path) -> None:
    files = []
    for name, frame in _plant(count).items():
        files.append(folder / f"{name}.{suffix}")
        if suffix == "csv":
            frame.to_csv(files[-1], index=False)
        else:
            _write_xlsx(frame, files[-1])
    (wall, cpu), (_, peer) = _report(files, folder), _run("-c", _PEER, *files)
    print(
        f"{count:,} modules, {suffix}: {wall:.1f} s ({cpu:.1f} s of CPU; target 60 s), "
        f"{cpu / peer if peer else float('nan'):.1f} times the CPU of pandas reading the files",
        flush=True,
    )


def main() -> None:
    """Print each time."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--modules", type=int, default=100_000)
    parser.add_argument("--keep", type=Path, help="a folder in which to leave the last files")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.keep or Path(scratch)
        if _MODEL_J.is_dir():
            wall, cpu = _report([_MODEL_J / "IV data.xlsx", _MODEL_J / "VI.xlsx"], folder)
            print(
                f"Model J (synthetic rows): {wall:.1f} s ({cpu:.1f} s of CPU; target 15 s), "
                f"{_THESIS_S / wall:.0f} times as fast as the 3 minutes that the thesis states",
                flush=True,
            )
        else:
            print("Model J: skipped, as its workbooks are not in ../shared/data")
        _large(options.modules // 10, "csv", folder)
        _large(options.modules, "csv", folder)
        _large(options.modules, "xlsx", folder)


if __name__ == "__main__":
    main()
