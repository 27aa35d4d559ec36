"""Runs an opaque goal: a goal in a rule's body that we cannot read, and can only call on a state.

In: the goal and the rule's environment, from the interpreter.
Out: for each state that the goal gives, the rest of the body is run, with that state's bindings,
literals and waiting goals.

Read `invocation.py` first. `bindings.py` makes the state that goes in, `recorder.py` answers the
goal's calls of relations, and `solutions.py` reads the states that come out.
"""
