(* Semaphore: BUSY from CLAIM until RELEASE. *)
FUNCTION_BLOCK SEMA
  VAR_INPUT CLAIM, RELEASE : BOOL; END_VAR
  VAR_OUTPUT BUSY : BOOL; END_VAR
  BUSY := BUSY AND NOT RELEASE OR CLAIM;
END_FUNCTION_BLOCK

(* Clock: while IN is TRUE, CDT runs on from the PDT that it had when IN rose. *)
FUNCTION_BLOCK RTC
  VAR_INPUT IN : BOOL; PDT : DT; END_VAR
  VAR_OUTPUT Q : BOOL; CDT : DT; END_VAR
  VAR at_zero : DT; END_VAR
  IF NOT IN THEN
    at_zero := DT#1970-01-01-00:00:00;
  ELSIF NOT Q THEN
    at_zero := PDT - SCAN_TIME();
  END_IF;
  CDT := at_zero + SCAN_TIME();
  Q := IN;
END_FUNCTION_BLOCK

(* Q turns TRUE above XIN2 + EPS and FALSE below XIN2 - EPS. *)
FUNCTION_BLOCK HYSTERESIS
  VAR_INPUT XIN1, XIN2, EPS : REAL; END_VAR
  VAR_OUTPUT Q : BOOL; END_VAR
  Q := SEL(Q, XIN1 > XIN2 + EPS, NOT (XIN1 < XIN2 - EPS));
END_FUNCTION_BLOCK

(* Sums XIN over time in seconds, a CYCLE per call; R1 holds the sum at X0. *)
FUNCTION_BLOCK INTEGRAL
  VAR_INPUT RUN, R1 : BOOL; XIN, X0 : REAL; CYCLE : TIME; END_VAR
  VAR_OUTPUT Q : BOOL; XOUT : REAL; END_VAR
  IF RUN THEN XOUT := XOUT + XIN * LREAL_TO_REAL(TIME_TO_LREAL(CYCLE) / 1000.0); END_IF;
  XOUT := SEL(R1, XOUT, X0);
  Q := NOT R1;
END_FUNCTION_BLOCK

(* The slope of XIN per second, fitted to its last four samples, a CYCLE apart. *)
FUNCTION_BLOCK DERIVATIVE
  VAR_INPUT RUN : BOOL; XIN : REAL; CYCLE : TIME; END_VAR
  VAR_OUTPUT XOUT : REAL; END_VAR
  VAR ago1, ago2, ago3, rise : REAL; END_VAR
  rise := 3.0 * (XIN - ago3) + ago1 - ago2;
  XOUT := SEL(RUN, 0.0, rise / LREAL_TO_REAL(TIME_TO_LREAL(CYCLE) / 100.0));
  ago3 := SEL(RUN, XIN, ago2);
  ago2 := SEL(RUN, XIN, ago1);
  ago1 := XIN;
END_FUNCTION_BLOCK

(* PID controller on the error PV - SP, with TR and TD in seconds. *)
FUNCTION_BLOCK PID
  VAR_INPUT AUTO : BOOL; PV, SP, X0, KP, TR, TD : REAL; CYCLE : TIME; END_VAR
  VAR_OUTPUT XOUT : REAL; END_VAR
  VAR offset : REAL; sum : INTEGRAL; slope : DERIVATIVE; END_VAR
  offset := PV - SP;
  slope(AUTO, offset, CYCLE);
  sum(AUTO, NOT AUTO, offset, (X0 - offset) * TR, CYCLE);
  XOUT := (offset + sum.XOUT / TR + TD * slope.XOUT) * KP;
END_FUNCTION_BLOCK

(* Moves XOUT from X0 to X1 in the time TR, a CYCLE per call. *)
FUNCTION_BLOCK RAMP
  VAR_INPUT RUN : BOOL; X0, X1 : REAL; TR, CYCLE : TIME; END_VAR
  VAR_OUTPUT BUSY : BOOL; XOUT : REAL; END_VAR
  VAR origin : REAL; elapsed : TIME; END_VAR
  BUSY := RUN AND elapsed < TR;
  IF BUSY THEN
    XOUT := origin + (X1 - origin) * LREAL_TO_REAL(TIME_TO_LREAL(elapsed) / TIME_TO_LREAL(TR));
    elapsed := elapsed + CYCLE;
  ELSIF RUN THEN
    XOUT := X1;
  ELSE
    origin := X0;
    elapsed := T#0s;
    XOUT := origin;
  END_IF;
END_FUNCTION_BLOCK
