(** The operational semantics of IL. A fault, or an operation on the wrong type, has no result. *)
From Coq Require Import Bool List ZArith.
Import ListNotations.

Inductive value := B (b : bool) | Num (bits : Z) (signed : bool) (z : Z).

(** [Local] counts from the running instance. [Ref] is one of its VAR_IN_OUTs. *)
Inductive operand := Const (v : value) | Global (a : nat) | Local (offset : nat) | Ref (n : nat).
Inductive operator := And | Or | Xor | Add | Sub | Mul | Div | Mod | Gt | Ge | Eq | Ne | Le | Lt.
Inductive condition := Always | When (b : bool).

Inductive simple :=
| LD (negated : bool) (x : operand)
| ST (negated : bool) (x : operand)
| Latch (b : bool) (x : operand)
| NOT
| Op (o : operator) (negated : bool) (x : operand)
| Open (o : operator) (negated : bool)
| Close
| Label (l : nat).

Inductive instr :=
| Do (s : simple)
| JMP (c : condition) (l : nat)
| RET (c : condition)
| CAL (block : nat) (offset : nat) (inputs : list (nat * operand)) (in_outs : list operand) (outputs : list (nat * operand))
| Apply (function : nat) (arguments : list operand).

(** A function has one instance, at [home], which starts from [locals] in each call; its first cells are its
    parameters. With no [result], the accumulator is the result. A block has only its code. *)
Record pou := Pou { code : list instr; home : nat; locals : list value; result : option nat }.
Record frame := Frame { body : list instr; base : nat; refs : list nat }.
Record state := State { cells : nat -> value; latched : nat -> option bool }.
Record machine := Machine { acc : value; waiting : list (operator * bool * value); st : state }.

Notation "'let?' x := e 'in' f" := (match e with Some x => f | None => None end) (at level 200, x pattern).

Definition put (s : state) (a : nat) (v : value) := State (fun w => if Nat.eqb w a then v else cells s w) (latched s).

Definition address (f : frame) (x : operand) : option nat :=
  match x with Const _ => None | Global a => Some a | Local o => Some (base f + o) | Ref n => nth_error (refs f) n end.

Definition read (f : frame) (s : state) (x : operand) : option value :=
  match x with Const v => Some v | _ => let? a := address f x in Some (cells s a) end.

Definition wrap (bits : Z) (signed : bool) (z : Z) : value :=
  let half := (if signed then 2 ^ (bits - 1) else 0)%Z in Num bits signed ((z + half) mod 2 ^ bits - half).

Definition flip (negated : bool) (v : value) : value :=
  match negated, v with false, _ => v | _, B b => B (negb b) | _, Num bits signed z => wrap bits signed (Z.lnot z) end.

Definition operate (o : operator) (x y : value) : option value :=
  match x, y with
  | B a, B b =>
      match o with
      | And => Some (B (a && b)) | Or => Some (B (a || b)) | Xor | Ne => Some (B (xorb a b)) | Eq => Some (B (negb (xorb a b)))
      | _ => None
      end
  | Num bits signed a, Num _ _ b =>
      let number z := Some (wrap bits signed z) in
      match o with
      | And => number (Z.land a b) | Or => number (Z.lor a b) | Xor => number (Z.lxor a b)
      | Add => number (a + b) | Sub => number (a - b) | Mul => number (a * b)
      | Div => if b =? 0 then None else number (Z.quot a b)
      | Mod => number (if b =? 0 then 0 else Z.rem a b)
      | Gt => Some (B (b <? a)) | Ge => Some (B (b <=? a)) | Eq => Some (B (a =? b))
      | Ne => Some (B (negb (a =? b))) | Le => Some (B (a <=? b)) | Lt => Some (B (a <? b))
      end%Z
  | _, _ => None
  end.

Definition effect (f : frame) (i : simple) (m : machine) : option machine :=
  let 'Machine a w s := m in
  match i with
  | LD n x => let? v := read f s x in Some (Machine (flip n v) w s)
  | ST n x => let? at_ := address f x in Some (Machine a w (put s at_ (flip n a)))
  | Latch b x =>
      let? at_ := address f x in
      match a, cells s at_ with
      | B p, B old =>
          let cells' := cells (put s at_ (B (if b then p || old else negb p && old))) in
          Some (Machine a w (State cells' (fun v => if Nat.eqb v at_ && p then Some b else latched s v)))
      | _, _ => None
      end
  | NOT => Some (Machine (flip true a) w s)
  | Op o n x => let? v := read f s x in let? r := operate o a (flip n v) in Some (Machine r w s)
  | Open o n => Some (Machine a ((o, n, a) :: w) s)
  | Close => match w with (o, n, l) :: w => let? r := operate o l (flip n a) in Some (Machine r w s) | [] => None end
  | Label _ => Some m
  end.

Definition taken (c : condition) (a : value) : option bool :=
  match c, a with Always, _ => Some true | When on, B p => Some (if on then p else negb p) | _, _ => None end.

Fixpoint find (l : nat) (c : list instr) : option (list instr) :=
  match c with
  | [] => None
  | Do (Label k) :: rest => if Nat.eqb k l then Some rest else find l rest
  | _ :: rest => find l rest
  end.

(** One after the other, each from a place in one frame to a place in another. *)
Fixpoint copy (from to : frame) (pairs : list (operand * operand)) (s : state) : option state :=
  match pairs with
  | [] => Some s
  | (x, y) :: pairs => let? v := read from s x in let? a := address to y in copy from to pairs (put s a v)
  end.

Fixpoint each {X Y} (g : X -> option Y) (xs : list X) : option (list Y) :=
  match xs with [] => Some [] | x :: xs => let? y := g x in let? ys := each g xs in Some (y :: ys) end.

Fixpoint fill (a : nat) (vs : list value) (s : state) : state :=
  match vs with [] => s | v :: vs => fill (S a) vs (put s a v) end.

Section Library.
  Variable library : list pou.

  (** How a call starts: the callee's frame and state. A VAR_IN_OUT gets the address of the caller's variable. *)
  Definition enter (f : frame) (i : instr) (m : machine) : option (frame * state) :=
    match i with
    | CAL b offset inputs in_outs _ =>
        let? p := nth_error library b in let? addresses := each (address f) in_outs in
        let g := Frame (code p) (base f + offset) addresses in
        let? s := copy f g (map (fun '(o, x) => (x, Local o)) inputs) (st m) in Some (g, s)
    | Apply n arguments =>
        let? p := nth_error library n in let? vs := each (read f (st m)) arguments in
        Some (Frame (code p) (home p) [], fill (home p) (acc m :: vs) (fill (home p) (locals p) (st m)))
    | _ => None
    end.

  (** How the caller goes on, given its own machine and the one that the callee left. *)
  Definition leave (f g : frame) (i : instr) (m done : machine) : option machine :=
    match i with
    | CAL _ _ _ _ outputs =>
        let? s := copy g f (map (fun '(o, y) => (Local o, y)) outputs) (st done) in Some (Machine (acc m) (waiting m) s)
    | Apply n _ =>
        let? p := nth_error library n in
        Some (Machine (match result p with Some o => cells (st done) (home p + o) | None => acc done end) (waiting m) (st done))
    | _ => None
    end.

  Definition fresh (s : state) := Machine (B false) [] s.

  (** The instructions that remain of a body take one machine to another. *)
  Inductive evals : frame -> list instr -> machine -> machine -> Prop :=
  | Ends f m : evals f [] m m
  | Steps f i rest m m1 m2 : effect f i m = Some m1 -> evals f rest m1 m2 -> evals f (Do i :: rest) m m2
  | Jumps f c l rest m t there m2 :
      taken c (acc m) = Some t -> (if t then find l (body f) else Some rest) = Some there -> evals f there m m2 ->
      evals f (JMP c l :: rest) m m2
  | Returns f c rest m t m2 : taken c (acc m) = Some t -> evals f (if t then [] else rest) m m2 -> evals f (RET c :: rest) m m2
  | Calls f i rest m g s done m1 m2 :
      enter f i m = Some (g, s) -> evals g (body g) (fresh s) done -> leave f g i m done = Some m1 -> evals f rest m1 m2 ->
      evals f (i :: rest) m m2.

  Theorem il_is_deterministic f c m m1 : evals f c m m1 -> forall m2, evals f c m m2 -> m1 = m2.
  Proof.
    induction 1; intros other E; inversion E; subst; try discriminate; try reflexivity.
    - apply IHevals. congruence.
    - apply IHevals. assert (t = t0) by congruence. subst. congruence.
    - apply IHevals. assert (t = t0) by congruence. now subst.
    - assert (g = g0 /\ s = s0) as [-> ->] by (split; congruence). assert (done = done0) by auto. subst. apply IHevals2. congruence.
  Qed.

  Theorem a_block_call_keeps_the_accumulator f b o ins refs outs m m' : evals f [CAL b o ins refs outs] m m' -> acc m' = acc m.
  Proof.
    inversion 1 as [| | | |? ? ? ? ? ? ? ? ? _ _ L E]; subst. inversion E; subst. cbn in L.
    destruct (copy _ _ _ _); [now injection L as <- | discriminate].
  Qed.

  Definition reaches f c m (Q : machine -> Prop) := exists m', evals f c m m' /\ Q m'.

  (** As [reaches], as a function. On known code it computes to a formula. *)
  Fixpoint gets (fuel : nat) (f : frame) (c : list instr) (m : machine) (Q : machine -> Prop) : Prop :=
    let sure {X} (x : option X) (P : X -> Prop) := match x with Some x => P x | None => False end in
    match c, fuel with
    | [], _ => Q m
    | _, 0 => False
    | Do i :: rest, S fuel => sure (effect f i m) (fun m => gets fuel f rest m Q)
    | JMP c l :: rest, S fuel =>
        sure (taken c (acc m)) (fun t => if t then sure (find l (body f)) (fun there => gets fuel f there m Q) else gets fuel f rest m Q)
    | RET c :: rest, S fuel => sure (taken c (acc m)) (fun t => if t then Q m else gets fuel f rest m Q)
    | i :: rest, S fuel =>
        sure (enter f i m) (fun '(g, s) =>
          gets fuel g (body g) (fresh s) (fun done => sure (leave f g i m done) (fun m => gets fuel f rest m Q)))
    end.

  Lemma gets_sound fuel : forall f c m Q, gets fuel f c m Q -> reaches f c m Q.
  Proof.
    induction fuel as [|fuel IH]; intros f [|i rest] m Q H; try (exists m; split; [constructor | exact H]); [now destruct i|].
    destruct i; cbn [gets] in H.
    4, 5: (destruct (enter _ _ _) as [[g s]|] eqn:E; [|contradiction]); apply IH in H as (done & D & H);
      (destruct (leave _ _ _ _ _) eqn:L; [|contradiction]); apply IH in H as (m' & ? & ?); exists m'; eauto using evals.
    - destruct (effect _ _ _) eqn:E; [|contradiction]. apply IH in H as (m' & ? & ?). exists m'; eauto using evals.
    - destruct (taken _ _) as [[|]|] eqn:T; [destruct (find _ _) eqn:F| |]; try contradiction;
        apply IH in H as (m' & ? & ?); exists m'; (split; [eapply Jumps; eauto; cbn; eauto | assumption]).
    - destruct (taken _ _) as [[|]|] eqn:T; [exists m | apply IH in H as (m' & ? & ?); exists m' | contradiction];
        (split; [eapply Returns; eauto; cbn; eauto using evals | assumption]).
  Qed.
End Library.

(** With [Sticky], each scan starts with every latched variable at its latched value. *)
Inductive mode := Standard | Sticky.

Definition begin (k : mode) (s : state) : state :=
  match k with
  | Standard => s
  | Sticky => State (fun a => match latched s a with Some b => B b | None => cells s a end) (latched s)
  end.

Definition main (c : list instr) := Frame c 0 [].
Definition il_scan library k c s s' := exists m, evals library (main c) c (fresh (begin k s)) m /\ st m = s'.
