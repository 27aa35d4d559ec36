"""The paper's part: the store that holds a branch's literals, and the constraints' handlers.

In: kanren's states, a `Resolver`, and constraints that have been read into emitters and verifiers.
Out: the states after each goal of ours, and `Handler`s, which find the violated instances of a
constraint for the search and for the proofs of `run_partial`.

Read `branches/running.py` first, and then `handler.py`. One literal goes this way:

1. `branches/running.py` runs a goal. It asks the query, a `BranchChecker`, for the call's answers.
2. Resolution completes an answer with its literal, and the checker emits that to the branch. A
   negation has no answers: `branches/waiting.py` has it decided, and emits its literal.
3. The handlers get the literal in `Handler.emit`. Under `run_partial` they get it from
   `partial/emitted.py`. Under `run` they get it from the search, which assumes the branch's
   literals; a handler that `encode/shapes/` has stated in full is not needed there.
4. A loop of `joins.py` fills one emitter with the literal, and the others from their listings.
5. If the branch lives, it goes into the `CaVEStore` of the state after the goal.

The rest serves those steps. `building/` makes a constraint's handlers, with the help of
`equations.py`. `opaque_goals/` runs the goals in a rule's body that we cannot read. `records.py`
and `constraint_failures.py` find whether a constraint gets to an expression that has raised.
"""
