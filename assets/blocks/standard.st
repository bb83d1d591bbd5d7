(* Rising edge: Q is TRUE for one call when CLK turns TRUE. *)
FUNCTION_BLOCK R_TRIG
  VAR_INPUT CLK : BOOL; END_VAR
  VAR_OUTPUT Q : BOOL; END_VAR
  VAR M : BOOL; END_VAR
  Q := CLK AND NOT M;
  M := CLK;
END_FUNCTION_BLOCK

(* Falling edge: Q is TRUE for one call when CLK turns FALSE, or starts FALSE. *)
FUNCTION_BLOCK F_TRIG
  VAR_INPUT CLK : BOOL; END_VAR
  VAR_OUTPUT Q : BOOL; END_VAR
  VAR M : BOOL; END_VAR
  Q := NOT CLK AND NOT M;
  M := NOT CLK;
END_FUNCTION_BLOCK

(* Bistable; set wins. *)
FUNCTION_BLOCK SR
  VAR_INPUT S1, R : BOOL; END_VAR
  VAR_OUTPUT Q1 : BOOL; END_VAR
  Q1 := Q1 AND NOT R OR S1;
END_FUNCTION_BLOCK

(* Bistable; reset wins. *)
FUNCTION_BLOCK RS
  VAR_INPUT S, R1 : BOOL; END_VAR
  VAR_OUTPUT Q1 : BOOL; END_VAR
  Q1 := (Q1 OR S) AND NOT R1;
END_FUNCTION_BLOCK

(* On-delay: Q turns TRUE once IN has been TRUE for PT. *)
FUNCTION_BLOCK TON
  VAR_INPUT IN : BOOL; PT : TIME; END_VAR
  VAR_OUTPUT Q : BOOL; ET : TIME; END_VAR
  VAR was : BOOL; since : TIME; END_VAR
  IF NOT IN THEN
    Q := FALSE;
    ET := T#0s;
  ELSIF NOT Q THEN
    IF NOT was THEN since := SCAN_TIME(); END_IF;
    ET := MIN(SCAN_TIME() - since, MAX(PT, T#0s));
    Q := ET >= PT;
  END_IF;
  was := IN;
END_FUNCTION_BLOCK

(* Off-delay: Q stays TRUE for PT after IN turns FALSE. *)
FUNCTION_BLOCK TOF
  VAR_INPUT IN : BOOL; PT : TIME; END_VAR
  VAR_OUTPUT Q : BOOL; ET : TIME; END_VAR
  VAR was : BOOL; since : TIME; END_VAR
  IF IN THEN
    Q := TRUE;
    ET := T#0s;
  ELSIF Q THEN
    IF was THEN since := SCAN_TIME(); END_IF;
    ET := MIN(SCAN_TIME() - since, MAX(PT, T#0s));
    Q := ET < PT;
  END_IF;
  was := IN;
END_FUNCTION_BLOCK

(* Pulse: Q is TRUE for PT from a rising edge of IN, which cannot restart it. *)
FUNCTION_BLOCK TP
  VAR_INPUT IN : BOOL; PT : TIME; END_VAR
  VAR_OUTPUT Q : BOOL; ET : TIME; END_VAR
  VAR was : BOOL; since : TIME; END_VAR
  IF IN AND NOT was AND NOT Q THEN
    since := SCAN_TIME();
    Q := TRUE;
  END_IF;
  IF Q THEN
    ET := MIN(SCAN_TIME() - since, MAX(PT, T#0s));
    Q := ET < PT;
  END_IF;
  IF NOT (Q OR IN) THEN ET := T#0s; END_IF;
  was := IN;
END_FUNCTION_BLOCK
