(* Converts now: OUT takes IN, which also joins a ring buffer. A full buffer drops it. *)
FUNCTION_BLOCK AIO_ADC
  VAR_INPUT IN : UDINT; END_VAR
  VAR_OUTPUT OUT, DROPPED : UDINT; END_VAR
  VAR
    BUFFER : ARRAY [0..255] OF UDINT;
    QUEUED : UDINT; (* Samples put in so far *)
    TAKEN : UDINT; (* Samples taken out so far; the client advances it *)
  END_VAR
  OUT := IN;
  IF QUEUED - TAKEN < 256 THEN
    BUFFER[QUEUED MOD 256] := IN;
    QUEUED := QUEUED + 1;
  ELSE
    DROPPED := DROPPED + 1;
  END_IF;
END_FUNCTION_BLOCK

(* OUT takes the next value that a client queued, or holds if there is none. *)
FUNCTION_BLOCK AIO_DAC
  VAR_OUTPUT OUT : UDINT; END_VAR
  VAR
    BUFFER : ARRAY [0..255] OF UDINT;
    QUEUED : UDINT; (* Values put in so far; the client advances it *)
    TAKEN : UDINT; (* Values taken out so far *)
  END_VAR
  IF QUEUED <> TAKEN THEN
    OUT := BUFFER[TAKEN MOD 256];
    TAKEN := TAKEN + 1;
  END_IF;
END_FUNCTION_BLOCK
