#!/usr/bin/env python3
"""Gives Sadari files that are past its limits, under caps on memory and time: limits.py SADARI"""
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ADDRESS_SPACE, RESIDENT_MB, CPU_SECONDS = 2 << 30, 400, 20
MANY = 100_000


def program(variables, body=";", types=""):
    return f"{types}PROGRAM p VAR x : BOOL; {variables} END_VAR\n{body}\nEND_PROGRAM\n"


def deep(before, core, after):
    return before * MANY + core + after * MANY


def doubling(first, each, count):
    return first + "".join(each.format(at, at - 1) for at in range(1, count))


LAUGHS = doubling('<!DOCTYPE project [<!ENTITY e0 "ha">', '<!ENTITY e{0} "&e{1};&e{1};">', 60) + "]><project>&e59;</project>"
# Each file, its text or its size, and words of the refusal.
CASES = [
    ("huge.st", 300 << 20, "256 MB"),
    ("brackets.st", program("", f"x := {deep('(', 'x', ')')};"), "nest"),
    ("statements.st", program("", deep("IF x THEN ", ";", " END_IF;")), "nest"),
    ("chain.st", program("", f"x := {deep('x OR ', 'x', '')};"), "2000"),
    ("parentheses.il", program("", "LD x\n" + deep("AND( x\n", "", ")\n")), "nest"),
    ("array.st", program("a : ARRAY [0..2000000000] OF LINT;"), "elements"),
    ("cube.st", program("a : ARRAY [0..99999, 0..99999, 0..99999, 0..99999] OF LINT;"), "elements"),
    ("repeat.st", program("a : ARRAY [0..9] OF INT := [4000000000(1)];"), "initial"),
    ("string.st", program("s : STRING[4000000000];"), "1024"),
    ("arrays.st", program(f"a : {deep('ARRAY [0..0] OF ', 'INT', '')};"), "nest"),
    ("blocks.st", program("b : B59;", types=doubling("FUNCTION_BLOCK B0 VAR n : INT; END_VAR ; END_FUNCTION_BLOCK\n", "FUNCTION_BLOCK B{0} VAR a, b : B{1}; END_VAR ; END_FUNCTION_BLOCK\n", 60)), "64 MB"),
    ("calls.st", program("", "x := f999(x);", doubling("FUNCTION f0 : BOOL VAR_INPUT a : BOOL; END_VAR f0 := a; END_FUNCTION\n", "FUNCTION f{0} : BOOL VAR_INPUT a : BOOL; END_VAR f{0} := f{1}(a); END_FUNCTION\n", 1000)), "100"),
    ("macros.rtsp", doubling("", "#define M{0} M{1} M{1}\n", 60) + "M59", "macro"),
    ("series.sld", f"0: {deep('contact(a) & ', 'contact(a)', '')} ⋈ coil(q)", "5000"),
    ("parallel.sld", f"0: {deep('contact(a) || ', 'contact(a)', '')} ⋈ coil(q)", "5000"),
    ("nested.xml", deep("<a>", "", "</a>"), "nest"),
    ("entities.xml", LAUGHS, "DTD"),
    ("nested.ron", f'Sadari(format: 1, project: (pous: [(name: "p", kind: Program, body: Ladder([(logic: [{deep("Or([[", "", "]])")}])]))]))', "nest"),
    ("project.json", f'{{"data": {{"dataTypes": {deep("[", "", "]")}}}}}', "recursion"),
]


def cap():
    resource.setrlimit(resource.RLIMIT_AS, (ADDRESS_SPACE, ADDRESS_SPACE))
    resource.setrlimit(resource.RLIMIT_CPU, (CPU_SECONDS, CPU_SECONDS))


def is_refused(file, content, cause):
    with file.open("w") as out:
        out.truncate(content) if isinstance(content, int) else out.write(content)
    start = time.perf_counter()
    process = subprocess.Popen([sys.argv[1], "check", file], stderr=subprocess.PIPE, text=True, preexec_fn=cap)
    said = process.stderr.read()
    _, status, usage = os.wait4(process.pid, 0)
    status, megabytes, first = os.waitstatus_to_exitcode(status), usage.ru_maxrss >> 10, said.partition("\n")[0].replace(str(file), "")
    is_right = status in (1, 2) and cause in first and megabytes < RESIDENT_MB and len(said) < MANY
    print(f"{'ok' if is_right else 'FAILED'}  {file.name}: {time.perf_counter() - start:.2f} s, {megabytes} MB, {len(said)} bytes, {first[:150]}")
    return is_right


with tempfile.TemporaryDirectory() as folder:
    sys.exit(not all([is_refused(Path(folder, name), content, cause) for name, content, cause in CASES]))
