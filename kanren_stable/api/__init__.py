"""What users call. The package's own `__init__.py` exports the public names.

In come users' functions, goals and values, which are checked here. Out go goals that kanren can
run, entries in the current program, and answers. Read `definitions.py` first, and then
`kanren_goal.py`, where a query enters the engine.

Writing a program:
    definitions.py   defineo, choiceo, assigno
    constraints.py   constrainto, requireo, and the costs
    goals.py         noto, fresh, domaino and the other goals
    expressions.py   call, and the aggregates such as count_of
    facts.py         Facts
    arguments.py     what those share for their arguments

Asking:
    kanren_goal.py   a goal of ours, as kanren's `run` sees it
    runs.py          run_cautious, run_partial
    solutions.py     stable_models, best_model, best_models
    model.py         Model
    explain.py       explain
"""
