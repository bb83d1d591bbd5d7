(* As TON, but it never expires in the call that starts it. *)
FUNCTION_BLOCK TON_OPENPLC
  VAR_INPUT IN : BOOL; PT : TIME; END_VAR
  VAR_OUTPUT Q : BOOL; ET : TIME; END_VAR
  VAR was : BOOL; timer : TON; END_VAR
  timer(IN := IN, PT := SEL(was, T#1s, PT), Q => Q, ET => ET);
  was := IN;
END_FUNCTION_BLOCK

(* As TOF, but it never expires in the call that starts it. *)
FUNCTION_BLOCK TOF_OPENPLC
  VAR_INPUT IN : BOOL; PT : TIME; END_VAR
  VAR_OUTPUT Q : BOOL; ET : TIME; END_VAR
  VAR was : BOOL; timer : TOF; END_VAR
  timer(IN := IN, PT := SEL(was, PT, T#1s), Q => Q, ET => ET);
  was := IN;
END_FUNCTION_BLOCK

(* As TP, but it never expires in the call that starts it. *)
FUNCTION_BLOCK TP_OPENPLC
  VAR_INPUT IN : BOOL; PT : TIME; END_VAR
  VAR_OUTPUT Q : BOOL; ET : TIME; END_VAR
  VAR timer : TP; END_VAR
  timer(IN := IN, PT := SEL(timer.Q, T#1s, PT), Q => Q, ET => ET);
END_FUNCTION_BLOCK
