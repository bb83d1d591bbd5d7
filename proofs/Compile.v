(** A compiler from Symbolic LD to IL, and its proof. *)
From Coq Require Import Bool List Lia PeanoNat.
From Sadari Require Import Ladder IL.
Import ListNotations.

(** Variables and temporaries take turns in memory. Temporary [d] holds the power at depth [d] of a rung. *)
Definition var (v : nat) := v + v.
Definition temp (d : nat) := S (d + d).

Fixpoint front_code (f : front) : list instr :=
  match f with
  | Rail => [Do (LD false (Const (B true)))]
  | Contact v => [Do (LD false (Global (var v)))]
  | ContactN v => [Do (LD true (Global (var v)))]
  | Series a b => front_code a ++ Do (Open And false) :: front_code b ++ [Do Close]
  | Parallel a b => front_code a ++ Do (Open Or false) :: front_code b ++ [Do Close]
  end.

Definition coil_code (k : coil) (v d : nat) : list instr :=
  let load negated := Do (LD negated (Global (temp d))) in
  let to := Global (var v) in
  match k with
  | Plain => [load false; Do (ST false to)]
  | Negated => [load false; Do (ST true to)]
  | Sets => [load false; Do (Latch true to)]
  | Resets => [load false; Do (Latch false to)]
  | Pulse rising seen =>
      [load (negb rising); Do (Op And true (Global (var seen))); Do (ST false to); load (negb rising); Do (ST false (Global (var seen)))]
  end.

Definition edge_code (d : nat) (e : edge) : list instr :=
  Do (LD false (Global (var (signal e)))) :: Do (ST false (Global (temp d))) :: coil_code (Pulse (rises e) (last e)) (pulse e) d.

Fixpoint rear_code (r : rear) (d : nat) : list instr :=
  match r with
  | Nothing => []
  | Coil k v => coil_code k v d
  | Jump on target => [Do (LD false (Global (temp d))); match target with Some l => JMP (When on) l | None => RET (When on) end]
  | Guard es f r =>
      flat_map (edge_code (S d)) es ++ Do (LD false (Global (temp d))) :: Do (Open And false) :: front_code f ++
      Do Close :: Do (ST false (Global (temp (S d)))) :: rear_code r (S d)
  | Both r1 r2 => rear_code r1 d ++ rear_code r2 d
  end.

(** The code after the label of rung [n]. *)
Fixpoint rungs_code (n : nat) (p : program) : list instr :=
  match p with
  | [] => []
  | r :: p => Do (LD false (Const (B true))) :: Do (ST false (Global (temp 0))) :: rear_code r 0 ++ Do (Label (S n)) :: rungs_code (S n) p
  end.

Definition compile (p : program) := Do (Label 0) :: rungs_code 0 p.

Definition well_formed (p : program) := forall r l, In r p -> In l (targets r) -> l <= length p.

(** The state holds the ladder's memory, and the powers [ps] of the depths below [d]. *)
Definition holds (m : memory) (d : nat) (ps : nat -> bool) (s : state) :=
  (forall v, cells s (var v) = B (m v)) /\ forall k, k < d -> cells s (temp k) = B (ps k).

Lemma holds_var m d ps s s' v b : holds m d ps s -> cells s' = cells (put s (var v) (B b)) -> holds (store m v b) d ps s'.
Proof.
  intros [V T] E. split; intros k; rewrite E; unfold store; cbn [cells put].
  - destruct (Nat.eqb_spec (var k) (var v)), (Nat.eqb_spec k v); auto; unfold var in *; lia.
  - destruct (Nat.eqb_spec (temp k) (var v)); auto; unfold var, temp in *; lia.
Qed.

Lemma holds_temp m d ps s b : holds m d ps s -> holds m (S d) (store ps d b) (put s (temp d) (B b)).
Proof.
  intros [V T]. split; intros k; unfold store; cbn [cells put].
  - destruct (Nat.eqb_spec (var k) (temp d)); auto; unfold var, temp in *; lia.
  - intros L. destruct (Nat.eqb_spec (temp k) (temp d)), (Nat.eqb_spec k d); auto; try apply T; unfold temp in *; lia.
Qed.

Lemma holds_less m d ps b s : holds m (S d) (store ps d b) s -> holds m d ps s.
Proof. intros [V T]. split; [exact V|]. intros k L. rewrite T by lia. unfold store. destruct (Nat.eqb_spec k d); [lia | reflexivity]. Qed.

Lemma store_same ps d b : store ps d b d = b.
Proof. unfold store. now rewrite Nat.eqb_refl. Qed.

Section Body.
  Variables (whole : list instr) (Q : machine -> Prop).
  Let ok := fun c m => reaches [] (main whole) c m Q.
  Let ok_from c m d ps := forall a s, holds m d ps s -> ok c (Machine a [] s).

  Lemma step i rest m m1 : effect (main whole) i m = Some m1 -> ok rest m1 -> ok (Do i :: rest) m.
  Proof. intros E (m' & ? & ?). exists m'. eauto using evals. Qed.

  Ltac go H := eapply step; [cbn [effect read address flip operate negb]; rewrite ?(proj1 H), ?(proj2 H) by lia; reflexivity|].

  Lemma front_ok f m d ps s : holds m d ps s -> forall rest a w, ok rest (Machine (B (power f m)) w s) -> ok (front_code f ++ rest) (Machine a w s).
  Proof.
    intros H. induction f; intros rest a w K; cbn [front_code]; try (go H; exact K);
      rewrite <- app_assoc; apply IHf1; cbn [app]; go H; rewrite <- app_assoc; apply IHf2; go H; exact K.
  Qed.

  Lemma coil_ok k v m d ps rest : ok_from rest (drive k v (ps d) m) (S d) ps -> ok_from (coil_code k v d ++ rest) m (S d) ps.
  Proof.
    intros K a s H. destruct k as [| | | |[|] seen]; cbn [coil_code app]; do 2 go H; try (apply K; eapply holds_var; [exact H | reflexivity]).
    all: go H; cbn [flip];
      match goal with |- ok _ (Machine _ _ (put ?s _ (B ?b))) => pose proof (holds_var _ _ _ _ _ v b H eq_refl) as H' end;
      do 2 go H'; apply K; eapply holds_var; [exact H' | reflexivity].
  Qed.

  Lemma edges_ok es d ps rest : forall m, ok_from rest (fold_left sense es m) d ps -> ok_from (flat_map (edge_code d) es ++ rest) m d ps.
  Proof.
    induction es as [|e es IH]; intros m K; [exact K|]. intros a s H. cbn [flat_map]. rewrite <- app_assoc. unfold edge_code at 1.
    rewrite <- 2 app_comm_cons. do 2 go H. eapply coil_ok; [|apply holds_temp, H].
    rewrite store_same. intros a' s' H'. eapply IH; [exact K | eapply holds_less, H'].
  Qed.

  Definition landing (c : config) (rest : list instr) := if jumped c then match label c with Some l => find l whole | None => Some [] end else Some rest.

  Lemma rear_ok r : forall d ps c rest there, jumped c = false ->
    landing (do_rear r (ps d) c) rest = Some there -> ok_from there (mem (do_rear r (ps d) c)) (S d) ps ->
    ok_from (rear_code r d ++ rest) (mem c) (S d) ps.
  Proof.
    induction r; intros d ps c0 rest there N L K; cbn [rear_code do_rear] in *.
    - unfold landing in L. rewrite N in L. now injection L as ->.
    - unfold landing in L. cbn in L. rewrite N in L. injection L as ->. now apply coil_ok.
    - intros a s H. cbn [app]. go H. cbn [flip]. unfold landing in L.
      destruct (if on then ps d else negb (ps d)) eqn:T; cbn in L, K; rewrite ?N in L; destruct (K (B (ps d)) s H) as (m' & E & HQ);
        exists m'; (split; [|exact HQ]); destruct target;
        first [eapply Jumps; [reflexivity | rewrite T; exact L | exact E] | eapply Returns; [reflexivity | rewrite T; congruence]].
    - rewrite <- app_assoc. apply edges_ok. intros a s H. cbn [app]. do 2 go H. rewrite <- app_assoc.
      eapply front_ok; [exact H|]. cbn [app]. do 2 go H. cbn [flip].
      eapply (IHr (S d) (store ps (S d) _) (with_mem c0 _)); [exact N | | | apply holds_temp, H]; rewrite store_same; [exact L|].
      intros a' s' H'. eapply K, holds_less, H'.
    - rewrite <- app_assoc. destruct (jumped (do_rear r1 (ps d) c0)) eqn:J.
      + eapply IHr1; eauto. unfold landing in *. now rewrite J in *.
      + eapply IHr1; [exact N | unfold landing; now rewrite J | eapply IHr2; eauto].
  Qed.
End Body.

Definition no_label (c : list instr) := forall l rest, find l (c ++ rest) = find l rest.

Lemma front_has_no_label f : no_label (front_code f).
Proof. induction f; intros l rest; cbn; try reflexivity; rewrite <- app_assoc, IHf1; cbn; now rewrite <- app_assoc, IHf2. Qed.

Lemma rear_has_no_label r : forall d, no_label (rear_code r d).
Proof.
  induction r; intros d l rest; cbn [rear_code]; [reflexivity | now destruct c | now destruct target | | now rewrite <- app_assoc, IHr1, IHr2].
  induction edges as [|e es IH]; [|exact IH]. cbn. rewrite <- app_assoc, front_has_no_label. apply IHr.
Qed.

Lemma find_rung p : forall n k, k <= length p -> find (n + k) (Do (Label n) :: rungs_code n p) = Some (rungs_code (n + k) (skipn k p)).
Proof.
  induction p as [|r p IH]; intros n [|k] L; cbn in L; try lia; try (cbn [find]; now rewrite Nat.add_0_r, Nat.eqb_refl).
  cbn [find rungs_code skipn]. destruct (Nat.eqb_spec n (n + S k)); [lia|].
  rewrite rear_has_no_label, <- Nat.add_succ_comm. apply IH. lia.
Qed.

Definition agrees (m : memory) (s : state) := forall v, cells s (var v) = B (m v).

(** A scan of the IL leaves every variable as the ladder's does. *)
Theorem compile_is_correct p m m' s :
  well_formed p -> scan p m m' -> agrees m s -> exists s', il_scan [] Standard (compile p) s s' /\ agrees m' s'.
Proof.
  intros W R A. pose (Q := fun done => agrees m' (st done)).
  enough (H : forall rest m, runs p rest m m' -> forall n a s, rest = skipn n p -> agrees m s ->
    reaches [] (main (compile p)) (rungs_code n rest) (Machine a [] s) Q).
  { destruct (H p m R 0 (B false) s eq_refl A) as (done & E & HQ). exists (st done). split; [|exact HQ].
    exists done. split; [|reflexivity]. eapply Steps; [reflexivity | exact E]. }
  clear m s R A. induction 1 as [m|r rest m c m' D R IH]; intros n a s E A.
  - eexists. split; [constructor | exact A].
  - symmetry in E. apply skipn_cons in E as [Rn <-]. apply rear_relation_is_function in D.
    cbn [rungs_code]. do 2 (eapply step; [reflexivity|]).
    assert (H : holds m 1 (store m 0 true) (put s (temp 0) (B true))) by (apply holds_temp; split; [exact A | intros; lia]).
    unfold next in *. destruct (jumped c) eqn:J; [destruct (label c) as [l|] eqn:T|];
      (eapply (rear_ok _ _ r 0 (store m 0 true) (start m)); [reflexivity | | | exact H]; rewrite store_same, D; unfold landing; rewrite ?J, ?T).
    + apply (find_rung p 0 l). apply (W r); [eapply nth_error_In, Rn|]. subst c. now apply (jumps_to_a_target r true (start m)).
    + intros a' s' [A' _]. now apply IH.
    + reflexivity.
    + intros a' s' [A' _]. apply (IH (length p)); [now rewrite skipn_all | exact A'].
    + reflexivity.
    + intros a' s' [A' _]. eapply step; [reflexivity|]. now apply IH.
Qed.
