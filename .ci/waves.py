#!/usr/bin/env python3
"""Sends a VCD through GTKWave's converters, and compares what comes back with the CSV of the same run: waves.py SADARI"""
import math
import subprocess
import sys
import tempfile
from pathlib import Path

PROGRAM = """PROGRAM p VAR_OUTPUT blink : BOOL; count : UINT; level : LREAL; END_VAR
count := count + 7; blink := count MOD 5 = 0; level := level * 0.5 + UINT_TO_LREAL(count);
END_PROGRAM"""
PERIOD_US, SCANS = 10_000, 200

with tempfile.TemporaryDirectory() as folder:
    run = lambda *words: subprocess.run(words, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout
    Path(folder, "p.st").write_text(PROGRAM)
    trace = [Path(sys.argv[1]).absolute(), "run", "p.st", "--scans", str(SCANS), "--watch", "blink,count,level"]
    Path(folder, "run.vcd").write_text(run(*trace, "--format", "vcd"))
    run("vcd2fst", "run.vcd", "run.fst")
    head, body = run("fst2vcd", "run.fst").split("$enddefinitions")
    rows = [line.split(",") for line in run(*trace).splitlines()]

codes = {words[4]: words[3] for words in map(str.split, head.splitlines()) if words[:1] == ["$var"]}
changes = {code: [] for code in codes.values()}
for line in body.splitlines():
    if line.startswith("#"):
        time = int(line[1:])
    elif line.startswith(("b", "r")):
        value, code = line[1:].split()
        changes[code].append((time, int(value, 2) if line[0] == "b" else float(value)))
    elif line.startswith(("0", "1")):
        changes[line[1:]].append((time, int(line[0])))
assert len(rows) == SCANS + 1
for scan, *values in rows[1:]:
    for name, value in zip(rows[0][1:], values, strict=True):
        shown = [own for time, own in changes[codes[name]] if time <= int(scan) * PERIOD_US][-1]
        assert math.isclose(shown, float(value)), (scan, name, shown, value)
print("GTKWave reads the VCD as the CSV has it")
