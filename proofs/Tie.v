(** What [tie.py] states of the real compiler and the real VM. *)
From Coq Require Export ZArith.
From Sadari Require Export Verify IL Compile.

Definition lift (m : memory) := State (fun a => B (m a)) (fun _ => None).

Fixpoint all {X} (P : X -> Prop) (xs : list X) : Prop := match xs with [] => True | x :: xs => P x /\ all P xs end.

Lemma all_in {X} (P : X -> Prop) xs : all P xs -> forall x, In x xs -> P x.
Proof. induction xs; cbn; [contradiction | intros [? ?] x [<- | ?]; auto]. Qed.

(** From every memory, some IL leaves the variables [vs] as the proved compiler's IL for a ladder does. *)
Definition as_proved library (emitted : list instr) (p : program) (vs : list nat) :=
  forall m s, agrees m s -> exists s1 s2,
    il_scan library Standard emitted (lift m) s1 /\ il_scan [] Standard (compile p) s s2 /\
    forall v, In v vs -> cells s1 v = cells s2 (var v).

Definition flag (v : value) (P : bool -> Prop) := match v with B b => P b | _ => False end.

Theorem by_running_both fuel library emitted p vs :
  forallb (fun l => l <=? length p) (flat_map targets p) = true ->
  (forall m, gets library fuel (main emitted) emitted (fresh (lift m)) (fun done =>
     leads (length p) p p m (fun m' => all (fun v => flag (cells (st done) v) (fun b => b = m' v)) vs))) ->
  as_proved library emitted p vs.
Proof.
  intros W H m s A. destruct (gets_sound _ _ _ _ _ _ (H m)) as (done & E & L). apply leads_sound in L as (m' & R & V).
  destruct (compile_is_correct p m m' s) as (s2 & S2 & A2); auto.
  - intros r l Hr Hl. rewrite forallb_forall in W. apply Nat.leb_le, W, in_flat_map. eauto.
  - exists (st done), s2. repeat split; [exists done; auto | exact S2 |]. intros v Hv. rewrite A2.
    pose proof (all_in _ _ V v Hv) as F. cbn in F. destruct (cells (st done) v); [now rewrite F | contradiction].
Qed.

Ltac run_both := apply (by_running_both 400); [reflexivity | intros m; unfold_scan; by_cases].

(** For each scan: what is written before it, and what is found after it. *)
Definition trace := list (list (nat * value) * list (nat * value)).
Definition write (s : state) (values : list (nat * value)) := fold_left (fun s '(a, v) => put s a v) values s.

Fixpoint has_trace library k c (t : trace) (s : state) : Prop :=
  match t with
  | [] => True
  | (inputs, found) :: t => exists s', il_scan library k c (write s inputs) s' /\ all (fun '(a, v) => cells s' a = v) found /\ has_trace library k c t s'
  end.

Fixpoint follows fuel library k c (t : trace) (s : state) : Prop :=
  match t with
  | [] => True
  | (inputs, found) :: t =>
      gets library fuel (main c) c (fresh (begin k (write s inputs))) (fun done =>
        all (fun '(a, v) => cells (st done) a = v) found /\ follows fuel library k c t (st done))
  end.

Theorem by_following fuel library k c t : forall s, follows fuel library k c t s -> has_trace library k c t s.
Proof.
  induction t as [|[inputs found] t IH]; intros s H; [exact I|].
  apply gets_sound in H as (done & E & F & H). exists (st done). repeat split; auto. now exists done.
Qed.

Ltac follow := apply (by_following 400); vm_compute; repeat split.
