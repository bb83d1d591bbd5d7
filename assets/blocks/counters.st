(* Counts rising edges of CU; Q is TRUE from PV on. *)
FUNCTION_BLOCK CTU$SUFFIX
  VAR_INPUT CU, R : BOOL; PV : $TYPE; END_VAR
  VAR_OUTPUT Q : BOOL; CV : $TYPE; END_VAR
  VAR was : BOOL; END_VAR
  IF R THEN
    CV := 0;
  ELSIF CU AND NOT was AND CV < $CEILING THEN
    CV := CV + 1;
  END_IF;
  was := CU;
  Q := CV >= PV;
END_FUNCTION_BLOCK

(* Counts down from PV on rising edges of CD; Q is TRUE from 0 down. *)
FUNCTION_BLOCK CTD$SUFFIX
  VAR_INPUT CD, LD : BOOL; PV : $TYPE; END_VAR
  VAR_OUTPUT Q : BOOL; CV : $TYPE; END_VAR
  VAR was : BOOL; END_VAR
  IF LD THEN
    CV := PV;
  ELSIF CD AND NOT was AND CV > $FLOOR THEN
    CV := CV - 1;
  END_IF;
  was := CD;
  Q := CV <= 0;
END_FUNCTION_BLOCK

(* Counts up on CU and down on CD; two edges at once cancel. *)
FUNCTION_BLOCK CTUD$SUFFIX
  VAR_INPUT CU, CD, R, LD : BOOL; PV : $TYPE; END_VAR
  VAR_OUTPUT QU, QD : BOOL; CV : $TYPE; END_VAR
  VAR was_up, was_down, up, down : BOOL; END_VAR
  up := CU AND NOT was_up;
  down := CD AND NOT was_down;
  was_up := CU;
  was_down := CD;
  IF R THEN
    CV := 0;
  ELSIF LD THEN
    CV := PV;
  ELSIF up AND NOT down AND CV < $CEILING THEN
    CV := CV + 1;
  ELSIF down AND NOT up AND CV > $FLOOR THEN
    CV := CV - 1;
  END_IF;
  QU := CV >= PV;
  QD := CV <= 0;
END_FUNCTION_BLOCK
