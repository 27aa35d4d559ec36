"""Relations, goals and expressions as users build them, with kanren's variables in them.

Read `forms.py` first: it has what each kind of goal holds. `functions.py` calls users' functions,
`symbols.py` gives their variables Python's operators, and `misuse.py` notices where such a variable
is taken for its value.
"""
