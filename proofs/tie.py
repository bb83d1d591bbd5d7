#!/usr/bin/env python3
"""Has Coq check the real compiler and the real VM against the semantics: tie.py SADARI [COUNT]

For each ladder, the exported IL must leave, from every memory, what the proved compiler's IL leaves. For each IL
program, both engines must give the trace that the semantics gives. docs/semantics.md says what this shows.
"""
import random
import re
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

PROOFS = Path(__file__).resolve().parent
FLAGS, NUMBERS = list("abcxyz"), list("ijk")
COILS = {"coil": "Plain", "coiln": "Negated", "set": "Sets", "reset": "Resets"}
OPERATORS = "AND OR XOR ADD SUB MUL DIV MOD GT GE EQ NE LE LT".split()
SCANS = 5


def sadari(*words, statuses=(0,)):
    done = subprocess.run([SADARI, *map(str, words)], capture_output=True, text=True)
    assert done.returncode in statuses, (words, done.stderr)
    return done.stdout


def listed(items):
    return "[" + "; ".join(items) + "]"


def truth(value):
    return str(bool(value)).lower()


def random_ladder(dice):
    def front(depth):
        if depth == 0 or dice.random() < 0.4:
            return f"{dice.choice(['contact'] * 3 + ['contactn'] * 3 + ['rising', 'falling'])}({dice.choice(FLAGS)})"
        return f"({front(depth - 1)} {dice.choice(['&', '||'])} {front(depth - 1)})"

    def coil():
        return f"{dice.choice([*COILS, *COILS, 'coilp', 'coilf'])}({dice.choice(FLAGS)})"

    def rear(depth, later):
        roll = dice.random()
        if depth and roll < 0.55:
            return dice.choice(["({0} || {1})", "({0} || {1})", "{2} & {0}", "{3} & {0}"]).format(rear(depth - 1, later), rear(depth - 1, later), front(1), coil())
        return dice.choice([f"jump({dice.choice(later)})", f"jumpn({dice.choice(later)})", "return"]) if later and roll > 0.85 else coil()

    count = dice.randint(1, 3)
    return [f"{front(2)} ⋈ {rear(2, range(at + 1, count))}" for at in range(count)]


class Rungs:
    """Reads Symbolic LD as Ladder.v has it. `edges` gives the pulse and memory of each edge, in order."""

    def __init__(self, places, edges):
        self.places, self.edges = places, iter(edges)

    def rung(self, text):
        self.words = re.findall(r"\w+\(\w+\)|\w+|\|\||\S", text.replace("⋈", ") & (").join("()"))
        return self.rear([self.parallel()])

    def parallel(self):
        branches = [[]]
        while self.words and (word := self.words.pop(0)) != ")":
            if word == "||":
                branches.append([])
            elif word != "&":
                branches[-1].append(self.parallel() if word == "(" else (*word.rstrip(")").split("("), "")[:2])
        return branches

    def is_front(self, part):
        return all(self.is_front(own) for branch in part for own in branch) if isinstance(part, list) else part[0] in ("contact", "contactn", "rising", "falling", "true")

    def front(self, part, edges):
        if isinstance(part, list):
            return self.join("Parallel", [self.join("Series", [self.front(own, edges) for own in branch]) for branch in part])
        kind, name = part
        if kind in ("rising", "falling"):
            pulse, last = next(self.edges)
            edges.append(f"Edge {truth(kind == 'rising')} {self.places[name]} {pulse} {last}")
            return f"(Contact {pulse})"
        return "Rail" if kind == "true" else f"(Contact{'N' * (kind == 'contactn')} {self.places[name]})"

    @staticmethod
    def join(word, parts):
        return parts[0] if len(parts) == 1 else f"({word} {parts[0]} {Rungs.join(word, parts[1:])})"

    def rear(self, series):
        if not series:
            return "Nothing"
        part, edges = series[0], []
        if self.is_front(part):
            front = self.front(part, edges)
            return f"(Guard {listed(edges)} {front} {self.rear(series[1:])})"
        if isinstance(part, list):
            assert len(part) == 1 or len(series) == 1, "branches join again behind a coil"
            return self.join("Both", [self.rear(branch + series[1:]) for branch in part])
        kind, name = part
        if kind in ("jump", "jumpn", "return"):
            own = f"(Jump {truth(kind != 'jumpn')} {f'(Some {name})' if name else 'None'})"
        else:
            rises = kind == "coilp"
            own = f"(Coil {COILS.get(kind) or f'(Pulse {truth(rises)} {next(self.edges)[1]})'} {self.places[name]})"
        return f"(Both {own} {self.rear(series[1:])})"


def number(value):
    return f"(Num 16 true ({value})%Z)"


class Pou:
    """Reads one POU of exported IL as IL.v has it. `known` has the POUs before it."""

    def __init__(self, text, known):
        self.known, self.places, self.blocks, self.initial, self.refs, self.labels, self.edges = known, {}, {}, [], [], {}, []
        self.name = text.split()[1]
        for section, lines in re.findall(r"(VAR\w*)(.*?)END_VAR", text, re.S):
            for name, kind in re.findall(r"(\w+)(?: AT \S+)? : (\w+)", lines):
                self.declare(section, name, kind)
        if text.startswith("FUNCTION "):
            self.declare("VAR", self.name, text.split()[3])
        body = re.sub(r"\(\*.*?\*\)", "", text.rsplit("END_VAR", 1)[1].rsplit("END_", 1)[0], flags=re.S)
        lines = re.findall(r"CAL +\w+\(.*?\)|\w+:(?!=)|\S[^\n]*", body, re.S)
        self.code = listed(own for line in lines for own in self.instruction(line.strip()))

    def declare(self, section, name, kind):
        if section == "VAR_IN_OUT":
            return self.refs.append(name)
        self.places[name] = len(self.initial)
        if kind in self.known:
            self.blocks[name] = self.known[kind]
            self.places.update({f"{name}.{own}": len(self.initial) + at for own, at in self.known[kind].places.items()})
        self.initial += self.known[kind].initial if kind in self.known else ["(B false)" if kind == "BOOL" else number(0)]

    def operand(self, word):
        word = word.split("#")[-1]
        if word in self.refs:
            return f"(Ref {self.refs.index(word)})"
        if word in self.places:
            return f"(Local {self.places[word]})"
        return f"(Const (B {word.lower()}))" if word in ("TRUE", "FALSE") else f"(Const {number(int(word))})"

    def instruction(self, line):
        word, rest = (line.split(None, 1) + [""])[:2]
        label = lambda name: self.labels.setdefault(name, len(self.labels))
        when = "(When false)" if word.endswith("CN") else "(When true)" if word.endswith("C") else "Always"
        if word == "CAL":
            name, arguments = re.match(r"(\w+)\(?(.*)", rest, re.S).groups()
            block, given = self.blocks[name], re.findall(r"(\w+) (:=|=>) ([\w.#-]+)", arguments)
            pairs = lambda way: listed(f"({block.places[own]}, {self.operand(value)})" for own, its, value in given if its == way and own in block.places)
            refs = listed(self.operand(value) for ref in block.refs for own, _, value in given if own == ref)
            if block.name.endswith("_TRIG"):
                self.edges.append((self.places[f"{name}.Q"], self.places[f"{name}.M"]))
            return [f"CAL {list(self.known).index(block.name)} {self.places[name]} {pairs(':=')} {refs} {pairs('=>')}"]
        if word in self.known:
            return [f"Apply {list(self.known).index(word)} {listed(self.operand(own.strip()) for own in rest.split(',') if own)}"]
        if word.startswith(("JMP", "RET")):
            return [f"JMP {when} {label(rest)}" if rest else f"RET {when}"]
        if word.endswith(":") or word in (")", "NOT"):
            return [{")": "Do Close", "NOT": "Do NOT"}.get(word) or f"Do (Label {label(word[:-1])})"]
        if word in ("S", "R"):
            return [f"Do (Latch {truth(word == 'S')} {self.operand(rest)})"]
        parts = re.fullmatch(f"(LD|ST|{'|'.join(OPERATORS)})(N?)(\\(?)", word)
        assert parts, f"the semantics has no `{line}`"
        name, negated, opens = parts.groups()
        if opens:
            return [f"Do (Open {name.title()} {truth(negated)})"] + ([f"Do (LD false {self.operand(rest)})"] if rest else [])
        return [f"Do ({name if name in ('LD', 'ST') else 'Op ' + name.title()} {truth(negated)} {self.operand(rest)})"]


def read_il(text):
    """The program, and the library as Coq has it. The edge blocks are as assets/blocks/standard.st has them."""
    known = {}
    triggers = "".join(f"FUNCTION_BLOCK {name} VAR CLK : BOOL; Q : BOOL; M : BOOL; END_VAR\n{load} CLK\nANDN M\nST Q\n{load} CLK\nST M\nEND_FUNCTION_BLOCK\n" for name, load in [("R_TRIG", "LD"), ("F_TRIG", "LDN")])
    for own, _ in re.findall(r"^((FUNCTION_BLOCK|FUNCTION|PROGRAM) .*?END_\2)", triggers + text, re.S | re.M):
        pou = Pou(own, known)
        known[pou.name] = pou
    result = lambda own: f"(Some {own.places[own.name]})" if own.name in own.places else "None"
    return pou, listed(f"Pou {own.code} {100 + 10 * at} {listed(own.initial)} {result(own)}" for at, own in enumerate(list(known.values())[:-1]))


def compiler_goal(rungs, file):
    file = file.with_suffix(".sld")
    file.write_text("".join(f"{at}: {rung}\n" for at, rung in enumerate(rungs)))
    program, library = read_il(sadari("export", file, "--to", "il"))
    reader = Rungs(program.places, program.edges)
    compared = [at for name, at in program.places.items() if not name.startswith("_") or name.endswith(".M")]
    return f"as_proved {library} {program.code} {listed(map(reader.rung, rungs))} {listed(map(str, compared))}", "run_both"


def random_il(dice):
    def flag(depth):
        start = dice.choice([[f"{dice.choice(['LD', 'LDN'])} {dice.choice(FLAGS)}"], [*whole(0), f"{dice.choice(OPERATORS[8:])} {dice.choice(NUMBERS)}"]])
        for _ in range(dice.randint(0, 2)):
            operator = dice.choice(OPERATORS[:3]) + dice.choice(["", "N"])
            start += [f"{operator}(", *flag(depth - 1), ")"] if depth and dice.random() < 0.4 else dice.choice([[f"{operator} {dice.choice(FLAGS)}"], ["NOT"]])
        return start

    def whole(depth):
        start = [f"LD {dice.choice(NUMBERS)}"]
        for _ in range(dice.randint(0, 2)):
            operator, operand = dice.choice(["ADD", "SUB", "MUL", "MOD", "blend"]), dice.choice([*NUMBERS, 7, -300, 32767])
            start += [f"{operator}(", *whole(depth - 1), ")"] if depth and operator != "blend" and dice.random() < 0.4 else dice.choice([[f"{operator} {operand}"], ["DIV -3"]])
        return start

    lines = []
    for at in range(dice.randint(2, 5)):
        call = f"CAL {dice.choice('uv')}(step := {dice.choice(NUMBERS)}, first := {dice.choice(NUMBERS)}, second := {dice.choice(NUMBERS)}, total => k)"
        store = dice.choice([[*flag(1), f"{dice.choice(['ST', 'STN', 'S', 'R', 'S'])} {dice.choice(FLAGS)}"], [*whole(1), f"ST {dice.choice(NUMBERS)}"], [*flag(0), call, f"ST {dice.choice(FLAGS)}"]])
        lines += dice.choice([store, store, [*flag(0), f"{dice.choice(['JMPC', 'JMPCN'])} l{at}", *store, f"l{at}:"], [*store, *flag(0), "RETC"]])
    return """FUNCTION blend : INT VAR_INPUT p : INT; q : INT; END_VAR VAR t : INT; END_VAR
LD t\nADD p\nADD p\nST t\nSUB q\nST blend\nEND_FUNCTION
FUNCTION_BLOCK Adder VAR_INPUT step : INT; END_VAR VAR_OUTPUT total : INT; END_VAR VAR_IN_OUT first : INT; second : INT; END_VAR
LD first\nADD step\nST first\nLD total\nADD second\nST total\nEND_FUNCTION_BLOCK
PROGRAM p VAR a : BOOL; b : BOOL; c : BOOL; x : BOOL; y : BOOL; z : BOOL; i : INT; j : INT; k : INT; u : Adder; v : Adder; END_VAR
""" + "\n".join(lines) + "\nEND_PROGRAM\n"


def vm_goals(dice, file):
    """Coq reads the IL as it was written, so all that the compiler does to it is checked too."""
    text, mode, names = random_il(dice), dice.choice(["standard", "sticky"]), FLAGS + NUMBERS
    given = [{name: dice.choice([0, 1] if name in FLAGS else [0, 1, -1, 9, 32767, -32768]) for name in dice.sample(names, 4)} for _ in range(SCANS)]
    file.with_suffix(".il").write_text(text)
    file.with_suffix(".csv").write_text("\n".join(",".join(map(str, row)) for row in [["scan", *names], *([at, *(row.get(name, "") for name in names)] for at, row in enumerate(given))]))
    run = ["run", file.with_suffix(".il"), "--scans", SCANS, "--inputs", file.with_suffix(".csv"), "--watch", ",".join(names), "--latch", mode]
    program, library = read_il(text)
    values = lambda pairs: listed(f"({program.places[name]}, {f'B {truth(int(value))}' if name in FLAGS else number(value)})" for name, value in pairs)
    traces = {sadari(*run, "--engine", engine) for engine in ("interp", "jit")}
    for found in traces:
        trace = listed(f"({values(row.items())}, {values(zip(names, line.split(',')[1:]))})" for row, line in zip(given, found.splitlines()[1:], strict=True))
        yield f"has_trace {library} {mode.title()} {program.code} {trace} (fill 0 {listed(program.initial)} (lift (fun _ => false)))", "follow"


def example_rungs():
    """Each rung of the examples that is in the fragment, as a program of its own."""
    for example in sorted((PROOFS.parent / "assets/examples").glob("*.ron")):
        for rung in re.findall(r"^\d+: (.*⋈.*)$", sadari("export", example, "--to", "sld"), re.M):
            if re.fullmatch(r"((contactn?|rising|falling|coiln?|set|reset)\(\w+\)|[ ()&|⋈])*", rung):
                yield [rung]


def check(name, goals):
    file = SCRATCH / f"{name}.v"
    file.write_text("From Sadari Require Import Tie.\n" + "".join(f"Goal {goal}. Proof. {tactic}. Qed.\n" for goal, tactic in goals))
    done = subprocess.run(["coqc", "-Q", PROOFS, "Sadari", file], capture_output=True, text=True)
    line = re.search(r"line (\d+)", done.stderr)
    print(f"{name}: {len(goals)} programs " + (f"FAILED at\n{goals[int(line[1]) - 2][0]}\n{done.stderr[-600:]}" if done.returncode else "agree"))
    return done.returncode == 0


SADARI, COUNT = sys.argv[1], int((sys.argv[2:] or [200])[0])
with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor() as pool:
    SCRATCH = Path(folder)
    ladders = [*example_rungs(), *(random_ladder(random.Random(seed)) for seed in range(COUNT))]
    compiler = pool.submit(lambda: check("compiler", [compiler_goal(rungs, SCRATCH / "ladder") for rungs in ladders]))
    vm = pool.submit(lambda: check("vm", [goal for seed in range(COUNT) for goal in vm_goals(random.Random(seed), SCRATCH / "program")]))
    sys.exit(not all([compiler.result(), vm.result()]))
