"""`run_partial`'s test: some consistent proof of a branch's literals violates no constraint.

In: a branch's literals, and the ground program behind them. Out: a `Proof`, or None.

Read `prover.py` first: it searches for the proof. `emitted.py` shows the proof's literals to the
handlers, and `failures.py` raises a constraint's failure once a proof gets to it.
"""
