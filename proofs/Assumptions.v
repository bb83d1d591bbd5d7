(** Each of these must print "Closed under the global context". *)
From Sadari Require Import Tie.

Print Assumptions front_changes_nothing.
Print Assumptions rear_relation_is_function.
Print Assumptions relation_is_function.
Print Assumptions ladder_is_deterministic.
Print Assumptions a_jump_never_lengthens.
Print Assumptions forward_programs_end.
Print Assumptions il_is_deterministic.
Print Assumptions a_block_call_keeps_the_accumulator.
Print Assumptions compile_is_correct.
Print Assumptions by_invariant.
Print Assumptions by_running_both.
Print Assumptions by_following.
