(** The natural semantics of Symbolic LD, as a relation and as a function. *)
From Coq Require Import Bool List Lia PeanoNat.
Import ListNotations.

Definition memory := nat -> bool.
Definition store (m : memory) (v : nat) (b : bool) : memory := fun w => if Nat.eqb w v then b else m w.

Inductive front := Rail | Contact (v : nat) | ContactN (v : nat) | Series (a b : front) | Parallel (a b : front).

(** [seen] is the edge's own memory. *)
Inductive coil := Plain | Negated | Sets | Resets | Pulse (rising : bool) (seen : nat).

(** An edge contact is a contact on [pulse], which is worked out just before its front. So a front stays pure. *)
Record edge := Edge { rises : bool; signal : nat; pulse : nat; last : nat }.

(** A label is a rung's place in the program. With none, a jump is a return. *)
Inductive rear :=
| Nothing
| Coil (c : coil) (v : nat)
| Jump (on : bool) (target : option nat)
| Guard (edges : list edge) (f : front) (r : rear)
| Both (r1 r2 : rear).

(** [front >< rear] is [Guard edges front rear], with power from the rail. *)
Definition program := list rear.

Record config := Config { mem : memory; label : option nat; jumped : bool }.

Definition drive (c : coil) (v : nat) (p : bool) (m : memory) : memory :=
  match c with
  | Plain => store m v p
  | Negated => store m v (negb p)
  | Sets => store m v (p || m v)
  | Resets => store m v (negb p && m v)
  | Pulse rising seen => let now := if rising then p else negb p in store (store m v (now && negb (m seen))) seen now
  end.

Definition sense (m : memory) (e : edge) : memory := drive (Pulse (rises e) (last e)) (pulse e) (m (signal e)) m.
Definition with_mem (c : config) (m : memory) := Config m (label c) (jumped c).
Definition from (p : program) (target : option nat) := match target with Some l => skipn l p | None => [] end.
Definition start (m : memory) := Config m None false.

Inductive front_gives : front -> config -> bool -> config -> Prop :=
| GivesRail c : front_gives Rail c true c
| GivesContact v c : front_gives (Contact v) c (mem c v) c
| GivesContactN v c : front_gives (ContactN v) c (negb (mem c v)) c
| GivesSeries a b c x c1 y c2 : front_gives a c x c1 -> front_gives b c1 y c2 -> front_gives (Series a b) c (x && y) c2
| GivesParallel a b c x c1 y c2 : front_gives a c x c1 -> front_gives b c1 y c2 -> front_gives (Parallel a b) c (x || y) c2.

Inductive rear_does : rear -> bool -> config -> config -> Prop :=
| DoesNothing p c : rear_does Nothing p c c
| DoesCoil k v p c : rear_does (Coil k v) p c (with_mem c (drive k v p (mem c)))
| DoesJump p l c : rear_does (Jump p l) p c (Config (mem c) l true)
| DoesPass p l c : rear_does (Jump (negb p) l) p c c
| DoesGuard es f r p c x c1 c2 :
    front_gives f (with_mem c (fold_left sense es (mem c))) x c1 -> rear_does r (p && x) c1 c2 -> rear_does (Guard es f r) p c c2
| DoesFirst r1 r2 p c c1 : rear_does r1 p c c1 -> jumped c1 = true -> rear_does (Both r1 r2) p c c1
| DoesBoth r1 r2 p c c1 c2 : rear_does r1 p c c1 -> jumped c1 = false -> rear_does r2 p c1 c2 -> rear_does (Both r1 r2) p c c2.

Definition next (p rest : program) (c : config) := if jumped c then from p (label c) else rest.

(** The rungs that remain take one memory to another. *)
Inductive runs (p : program) : program -> memory -> memory -> Prop :=
| RunsOut m : runs p [] m m
| RunsRung r rest m c m' : rear_does r true (start m) c -> runs p (next p rest c) (mem c) m' -> runs p (r :: rest) m m'.

Definition scan (p : program) := runs p p.

Fixpoint power (f : front) (m : memory) : bool :=
  match f with
  | Rail => true
  | Contact v => m v
  | ContactN v => negb (m v)
  | Series a b => power a m && power b m
  | Parallel a b => power a m || power b m
  end.

Fixpoint do_rear (r : rear) (p : bool) (c : config) : config :=
  match r with
  | Nothing => c
  | Coil k v => with_mem c (drive k v p (mem c))
  | Jump on l => if (if on then p else negb p) then Config (mem c) l true else c
  | Guard es f r => let m := fold_left sense es (mem c) in do_rear r (p && power f m) (with_mem c m)
  | Both r1 r2 => let c1 := do_rear r1 p c in if jumped c1 then c1 else do_rear r2 p c1
  end.

(** [None] if the fuel, one for each rung, runs out. *)
Fixpoint run (fuel : nat) (p rest : program) (m : memory) : option memory :=
  match rest, fuel with
  | [], _ => Some m
  | _, 0 => None
  | r :: rest, S fuel => let c := do_rear r true (start m) in run fuel p (next p rest c) (mem c)
  end.

Theorem front_changes_nothing f c x c' : front_gives f c x c' -> c' = c /\ x = power f (mem c).
Proof. induction 1; cbn; intuition congruence. Qed.

Lemma front_gives_power f c : front_gives f c (power f (mem c)) c.
Proof. induction f; cbn; econstructor; eassumption. Qed.

Theorem rear_relation_is_function r p c c' : rear_does r p c c' <-> do_rear r p c = c'.
Proof.
  split.
  - induction 1; cbn; try reflexivity; try (destruct p; reflexivity).
    + apply front_changes_nothing in H as [-> ->]. exact IHrear_does.
    + now rewrite IHrear_does, H0.
    + now rewrite IHrear_does1, H0.
  - intros <-. revert p c. induction r; intros p c0; cbn.
    + constructor.
    + constructor.
    + destruct on, p; cbn; first [apply DoesJump | apply (DoesPass true) | apply (DoesPass false)].
    + eapply DoesGuard; [apply front_gives_power | apply IHr].
    + destruct (jumped (do_rear r1 p c0)) eqn:E; [apply DoesFirst | eapply DoesBoth]; eauto.
Qed.

Theorem relation_is_function p rest m m' : runs p rest m m' <-> exists fuel, run fuel p rest m = Some m'.
Proof.
  split.
  - induction 1 as [|? ? ? ? ? D _ [fuel IH]]; [now exists 0|].
    apply rear_relation_is_function in D as <-. now exists (S fuel).
  - intros [fuel H]. revert rest m H. induction fuel; intros [|r rest] m H; cbn in H; try discriminate;
      try (injection H as <-; constructor).
    econstructor; [now apply rear_relation_is_function | auto].
Qed.

Theorem ladder_is_deterministic p rest m m1 m2 : runs p rest m m1 -> runs p rest m m2 -> m1 = m2.
Proof.
  intros H. revert m2. induction H as [|? ? ? ? ? D _ IH]; intros m2 H2; inversion H2 as [|? ? ? c2 ? D2]; subst; [reflexivity|].
  apply rear_relation_is_function in D, D2. subst. auto.
Qed.

Theorem a_jump_never_lengthens p target : length (from p target) <= length p.
Proof. destruct target; cbn; [rewrite skipn_length|]; lia. Qed.

Fixpoint targets (r : rear) : list nat :=
  match r with
  | Jump _ (Some l) => [l]
  | Guard _ _ r => targets r
  | Both r1 r2 => targets r1 ++ targets r2
  | _ => []
  end.

Definition forward (p : program) := forall n r l, nth_error p n = Some r -> In l (targets r) -> n < l.

Lemma jumps_to_a_target r : forall p c l,
  jumped c = false -> jumped (do_rear r p c) = true -> label (do_rear r p c) = Some l -> In l (targets r).
Proof.
  induction r; intros p c0 l N; cbn; try congruence.
  - destruct (if on then p else negb p); cbn; [intros _ ->; now left | congruence].
  - now apply IHr.
  - rewrite in_app_iff. destruct (jumped (do_rear r1 p c0)) eqn:E; eauto.
Qed.

Lemma skipn_cons {A} (p : list A) : forall n r rest, skipn n p = r :: rest -> nth_error p n = Some r /\ skipn (S n) p = rest.
Proof. induction p; intros [|n] r rest H; try discriminate; [injection H as -> ->; auto | now apply IHp]. Qed.

Theorem forward_programs_end p m : forward p -> exists m', scan p m m'.
Proof.
  intros F. enough (H : forall k n m, length p <= n + k -> exists m', runs p (skipn n p) m m') by (apply (H (length p) 0); lia).
  clear m. induction k; intros n m L.
  - rewrite skipn_all2 by lia. eexists; constructor.
  - destruct (skipn n p) as [|r rest] eqn:E; [eexists; constructor|]. apply skipn_cons in E as [R <-].
    pose (c := do_rear r true (start m)).
    enough (exists m', runs p (next p (skipn (S n) p) c) (mem c) m') as [m' H]
      by (exists m'; econstructor; [now apply rear_relation_is_function | exact H]).
    unfold next. destruct (jumped c) eqn:J; [|apply IHk; lia].
    destruct (label c) as [l|] eqn:T; [|eexists; constructor].
    assert (n < l) by (eapply F, (jumps_to_a_target r true (start m)); eauto). apply IHk. lia.
Qed.

(** What must hold of a memory for a scan to end in one with [Q]. On a known program it computes to a formula. *)
Fixpoint rear_leads (r : rear) (p : bool) (m : memory) (jump : option nat -> memory -> Prop) (Q : memory -> Prop) : Prop :=
  match r with
  | Nothing => Q m
  | Coil k v => Q (drive k v p m)
  | Jump on l => if (if on then p else negb p) then jump l m else Q m
  | Guard es f r => let m := fold_left sense es m in rear_leads r (p && power f m) m jump Q
  | Both r1 r2 => rear_leads r1 p m jump (fun m => rear_leads r2 p m jump Q)
  end.

Fixpoint leads (fuel : nat) (p rest : program) (m : memory) (Q : memory -> Prop) : Prop :=
  match rest, fuel with
  | [], _ => Q m
  | _, 0 => False
  | r :: rest, S fuel => rear_leads r true m (fun l m => leads fuel p (from p l) m Q) (fun m => leads fuel p rest m Q)
  end.

Lemma rear_leads_sound r : forall p c jump Q, jumped c = false -> rear_leads r p (mem c) jump Q ->
  let c' := do_rear r p c in if jumped c' then jump (label c') (mem c') else Q (mem c').
Proof.
  induction r; intros p c0 jump Q N H; cbn in *; try now rewrite N.
  - destruct (if on then p else negb p); cbn; now rewrite ?N.
  - now apply IHr.
  - apply IHr1 in H; [|exact N]. destruct (jumped (do_rear r1 p c0)) eqn:E; [now rewrite E | now apply IHr2].
Qed.

Lemma leads_sound fuel p Q : forall rest m, leads fuel p rest m Q -> exists m', runs p rest m m' /\ Q m'.
Proof.
  induction fuel; intros [|r rest] m H; cbn in H; try contradiction; try (exists m; split; [constructor | exact H]).
  apply (rear_leads_sound r true (start m)) in H; [|reflexivity]. cbn zeta in H. set (c := do_rear r true (start m)) in H.
  destruct (IHfuel (next p rest c) (mem c)) as (m' & R & HQ); [unfold next; now destruct (jumped c)|].
  exists m'. split; [econstructor; [now apply rear_relation_is_function | exact R] | exact HQ].
Qed.
