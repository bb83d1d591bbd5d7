#!/usr/bin/env python3
"""Measures every figure in docs/performance.md: figures.py [PART...]

It needs gcc, berkeley-abc, cyclictest and, for the realtime part, the right to SCHED_FIFO.
"""
import contextlib
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
SADARI, AGENT, WORK = ROOT / "build/release/sadari", ROOT / "build/release/sadari-target", ROOT / "build/workloads"
ROUNDS, SCANS = 9, 50_000
ABC_SECONDS, REALTIME_SECONDS = 60, 60


def measured(*words, statuses=(0,)):
    """What a command printed, its seconds, and its peak resident megabytes."""
    start = time.perf_counter()
    process = subprocess.Popen(list(map(str, words)), stdout=subprocess.PIPE, text=True, cwd=ROOT)
    said = process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    assert os.waitstatus_to_exitcode(status) in statuses, (words, said[-2000:])
    return said, time.perf_counter() - start, usage.ru_maxrss / 1024


def run(*words, **options):
    return measured(*words, **options)[0]


@contextlib.contextmanager
def started(*words, stdout=subprocess.PIPE):
    with subprocess.Popen(list(map(str, words)), stdout=stdout, text=True) as process:
        try:
            yield process
        finally:
            process.terminate()


def cargo_bench(name, *arguments):
    print(run("cargo", "bench", "-q", "-p", "sadari-tests", "--bench", name, "--", *arguments), end="")


def scans():
    for file in (WORK / name for name in ("relay-1000.xml", "timers-1000.xml", "arithmetic.st")):
        run("gcc", "-O2", "-o", file.with_suffix(""), file.with_suffix(".c"))
        bench = [SADARI, "bench", file, "--json", "--scans", SCANS, "--engine"]
        commands = [file.with_suffix(""), SCANS], [*bench, "jit"], [*bench, "interp"]
        c, jit, interp = zip(*([json.loads(run(*own)) for own in commands] for _ in range(ROUNDS)))
        assert len({own["outputs_on"] for own in c + jit + interp}) == 1, f"the engines and C differ on {file}"
        micros = lambda rounds: median(own["scan_ns"] for own in rounds) / 1e3
        stormy = median(own["all_inputs_changing"]["median_ns"] / own["one_input_changing"]["median_ns"] for own in jit)
        beside = lambda rounds: f"{micros(rounds):.2f} µs ({micros(rounds) / micros(c):.2f}× C)"
        print(f"{file.stem}: C {micros(c):.2f} µs, JIT {beside(jit)}, interpreter {beside(interp)}, JIT with all inputs changing {stormy:.2f}×")


def opening():
    for name in ("relay-1000", "relay-10000", "timers-1000", "timers-10000"):
        rounds = [measured(SADARI, "bench", WORK / f"{name}.xml", "--json", "--scans", 1) for _ in range(ROUNDS)]
        stages = (f"{key} {median(json.loads(own[0])[key] for own in rounds):.0f}" for key in ("compile_ms", "read_ms", "il_ms", "native_ms"))
        print(f"{name}: {', '.join(stages)}, peak {median(own[2] for own in rounds):.0f} MB")


def changes():
    cargo_bench("changes", WORK / "timers-10000.xml")


def window():
    cargo_bench("window", WORK / "timers-10000.xml")


def history():
    cargo_bench("history")
    for count in (10_000, 10_000_000):
        peak = measured("sh", "-c", f'exec "$0" run assets/examples/tank.ron --scans {count} >/dev/null', SADARI)[2]
        print(f"run, {count:,} scans: peak {peak:.0f} MB")


def verifier():
    for path in [*sorted((HERE.parent / "fixtures/cases").glob("*/case.json")), WORK / "case.json"]:
        case = json.loads(path.read_text())
        for claim in case["verify"]:
            question = [path.parent / case["program"], *case.get("flags", []), *claim["flags"]]
            said, seconds, peak = measured(SADARI, "verify", *question, "--json", statuses=(0, 1))
            assert json.loads(said)["results"][0]["verdict"] == claim["verdict"], question
            run(SADARI, "export", *question, "--to", "aiger", "-o", WORK / "model.aig")
            said, theirs, _ = measured("berkeley-abc", "-c", f"read {WORK / 'model.aig'}; pdr -T {ABC_SECONDS}")
            answer = "" if re.search("Property proved|was asserted", said) else ", undecided"
            print(f"{path.parent.name}, {claim['flags'][1][:40]}: {claim['verdict']} in {seconds:.3f} s, {peak:.0f} MB; ABC {theirs:.3f} s{answer}")


def realtime():
    """The ladder of 1,000 rungs, and beside it a program that uses 32 analog points each way."""
    points = "".join(f"i{n} AT %IW{n} : INT; q{n} AT %QW{n} : INT; " for n in range(32))
    analog = f"PROGRAM analog VAR {points}END_VAR\n{''.join(f'q{n} := i{n} / 2 + 1; ' for n in range(32))}\nEND_PROGRAM\n"
    text, added = re.subn(r"PROGRAM \w+ WITH (\w+) : \w+;", r"\g<0> PROGRAM scaling WITH \1 : analog;", run(SADARI, "export", WORK / "timers-1000.xml", "--to", "sld"))
    assert added == 1
    (WORK / "realtime.sld").write_text(text + analog)
    with tempfile.TemporaryDirectory() as state, started(AGENT, "--state", state, "--listen", "127.0.0.1:0") as agent:
        link = ["--target", agent.stdout.readline().split()[-1], "--key", f"{state}/engineer.key"]
        run(SADARI, "download", WORK / "realtime.sld", "--period", "1ms", *link)
        run(SADARI, "target", "start", *link)
        trace = [SADARI, "target", "trace", *link, *(f"%QX0.{n}" for n in range(8)), *(f"%QW{n}" for n in range(8))]
        with started(*trace, stdout=subprocess.DEVNULL) as first, started(*trace, stdout=subprocess.DEVNULL) as second:
            run(SADARI, "target", "reset-timing", *link)
            said = run("cyclictest", "-m", "-p", 80, "-i", 1000, "-D", REALTIME_SECONDS, "-q", "-h", 100_000)
            status = json.loads(run(SADARI, "target", "status", "--json", *link))
            assert first.poll() is None and second.poll() is None and status["mode"] == "RUN"
        theirs = [int(micros) for micros, count in re.findall(r"^(\d+) (\d+)", said, re.M) for _ in range(int(count))]
        print("cyclictest:", {"p99": theirs[len(theirs) * 99 // 100], "p99.9": theirs[len(theirs) * 999 // 1000], "max": theirs[-1]})
        print(*(f"{key}: {status[key]}" for key in ("latency_us", "scan_time_us", "scans", "overruns", "notes")), sep="\n")
        print(*re.findall(r"Vm(?:HWM|RSS):.*", Path(f"/proc/{agent.pid}/status").read_text()))


PARTS = {part.__name__: part for part in (scans, opening, changes, window, history, verifier, realtime)}
if not set(sys.argv[1:]) <= set(PARTS):
    sys.exit(f"{__doc__}\nThe parts are {', '.join(PARTS)}.")
run("cargo", "build", "--release")
run(sys.executable, HERE / "workloads/generate.py", WORK)
for name in sys.argv[1:] or PARTS:
    print(f"\n# {name}", flush=True)
    PARTS[name]()
