(** Properties of a ladder over all scans, and tactics that prove them. Exports import this. *)
From Coq Require Export Bool List.
From Sadari Require Export Ladder.
Export ListNotations.

(** On the memory that the scan before left, and the one that this scan leaves. *)
Definition claim := memory -> memory -> bool.

Definition among (vs : list nat) : memory := fun v => existsb (Nat.eqb v) vs.

Record system := System { ladder : program; initial : memory; free : memory; assumed : claim }.

Definition latch (s : system) (inputs m : memory) : memory := fun v => if free s v then inputs v else m v.

Definition steps (s : system) (before after : memory) :=
  exists inputs, scan (ladder s) (latch s inputs before) after /\ assumed s before after = true.

Inductive reachable (s : system) : memory -> Prop :=
| AtFirst : reachable s (initial s)
| Later before after : reachable s before -> steps s before after -> reachable s after.

Definition always (s : system) (P : claim) := forall before after, reachable s before -> steps s before after -> P before after = true.

Theorem by_invariant (s : system) (P : claim) (I : memory -> bool) :
  I (initial s) = true ->
  (forall before inputs, leads (length (ladder s)) (ladder s) (ladder s) (latch s inputs before)
     (fun after => implb (I before && assumed s before after) (I after && P before after) = true)) ->
  always s P.
Proof.
  intros First Step.
  assert (K : forall before after, I before = true -> steps s before after -> I after = true /\ P before after = true).
  { intros before after HI (inputs & R & A). destruct (leads_sound _ _ _ _ _ (Step before inputs)) as (m & R' & H).
    rewrite (ladder_is_deterministic _ _ _ _ _ R' R), HI, A in H. now apply andb_prop. }
  intros before after R S. apply (K before after); [|exact S]. clear S. induction R; [exact First | eapply K; eassumption].
Qed.

(** Splits on one variable that a formula reads. *)
Ltac split_on formula :=
  match formula with context [?m ?v] => is_var m; destruct (m v); cbn [andb orb negb implb xorb] end.

(** Decides a Boolean goal, with its branches, by cases. It stops at the first case that is false. *)
Ltac by_cases :=
  lazymatch goal with
  | |- if ?condition then _ else _ => split_on condition; by_cases
  | |- _ /\ _ => split; by_cases
  | |- ?goal => reflexivity || (split_on goal; by_cases)
  end.

Ltac unfold_scan := cbv - [andb orb negb implb xorb]; cbn [andb orb negb implb xorb].

Ltac with_invariant I := apply (by_invariant _ _ I); [reflexivity | intros before inputs; unfold_scan; by_cases].

(** Proves what needs no invariant, or is its own. Otherwise it leaves the goal as it is. *)
Ltac sadari :=
  try match goal with
  | |- always _ ?P => solve [with_invariant (fun _ : memory => true) | with_invariant (fun m : memory => P m m)]
  end.
