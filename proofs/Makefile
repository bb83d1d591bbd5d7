# Builds the library in place, for `coqc -Q proofs Sadari FILE.v`.
all: Tie.vo
Compile.vo: Ladder.vo IL.vo
Verify.vo: Ladder.vo
Tie.vo: Verify.vo Compile.vo

%.vo: %.v
	coqc -Q . Sadari $<
