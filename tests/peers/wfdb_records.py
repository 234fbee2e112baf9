"""Writes records of random bytes to a folder, and prints what the `wfdb` package reads in them.

Further arguments name records to read as well, each with the extension of its annotation file.
"""

import json
import math
import sys
from pathlib import Path
from random import Random

import numpy as np
import wfdb

FRAMES = 9001
BYTES_A_SAMPLE = {8: 1, 16: 2, 24: 3, 32: 4, 61: 2, 80: 1, 160: 2, 212: 1.5, 310: 4 / 3, 311: 4 / 3}
GAINS = ["200", "1000.5(-7)/mV", "0.25(3)/uV"]
MILLIVOLTS = {"mV": 1, "uV": 0.001}


def write_record(
    folder: Path, name: str, number: int, suffixes: list[str], offset: int = 0
) -> Path:
    rng = Random(name)
    width = sum(2 if it.startswith("x2") else 1 for it in suffixes)
    size = math.ceil(FRAMES * width * BYTES_A_SAMPLE[number] / 4) * 4 + offset
    # These bytes make up the marks of invalid samples.
    data = bytes(rng.choice([0, 0, 0x80, 8, 4, 2, rng.randrange(256)]) for _ in range(size))
    if number == 311:
        # The package expects the two spare bits of each group to be clear.
        data = bytes(it & 0x3F if n % 4 == 3 else it for n, it in enumerate(data))
    (folder / f"{name}.dat").write_bytes(data)
    lines = [f"{name} {len(suffixes)} 250 {FRAMES}", "# A comment"]
    lines += [
        f"{name}.dat {number}{suffix} {gain} 12 5 9 0 0 lead {n}"
        for n, (suffix, gain) in enumerate(zip(suffixes, GAINS, strict=False))
    ]
    (folder / f"{name}.hea").write_text("\r\n".join(lines) + "\r\n")
    return folder / name


def print_signals(path: Path) -> None:
    is_mixed = max(wfdb.rdheader(str(path)).samps_per_frame) > 1
    record = wfdb.rdrecord(str(path), smooth_frames=not is_mixed)
    leads = record.e_p_signal if is_mixed else record.p_signal.T
    for lead, (values, unit) in enumerate(zip(leads, record.units, strict=True)):
        scaled = (values * MILLIVOLTS[unit]).tolist()
        samples = [None if math.isnan(it) else it for it in scaled[:20_000]]
        print(json.dumps({"record": str(path), "lead": lead, "count": len(scaled), "mV": samples}))


def print_annotations(path: Path, extension: str) -> None:
    read = wfdb.rdann(str(path), extension)
    notes = [it.rstrip("\0") for it in read.aux_note]
    rows = list(zip(read.sample.tolist(), read.symbol, notes, strict=True))
    print(json.dumps({"file": f"{path}.{extension}", "annotations": rows}))


def main() -> None:
    folder = Path(sys.argv[1])
    for number in BYTES_A_SAMPLE:
        print_signals(write_record(folder, f"three{number}", number, ["", "", ""]))
        print_signals(write_record(folder, f"one{number}", number, [""]))
    print_signals(write_record(folder, "offset", 16, ["+24", "+24"], offset=24))
    print_signals(write_record(folder, "skew", 16, ["", ":3"]))
    print_signals(write_record(folder, "mixed", 212, ["", "x2", ""]))
    symbols = list('NLRaVFJASEj/Q~|sT*D"=pB^t+u?![]en@xf()r')
    numbers = np.arange(len(symbols))
    wfdb.wrann(
        "notes",
        "atr",
        1 + numbers**4,
        symbols,
        chan=numbers % 3,
        num=numbers % 5,
        subtype=numbers % 2,
        aux_note=["(VT note"[: n % 7] for n in numbers],
        fs=250,
        write_dir=str(folder),
    )
    print_annotations(folder / "notes", "atr")
    for path in map(Path, sys.argv[2:]):
        print_signals(path.with_suffix(""))
        print_annotations(path.with_suffix(""), path.suffix[1:])


if __name__ == "__main__":
    main()
