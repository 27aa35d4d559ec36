"""Makes a constraint's handlers, by resolving what each of its emitters can emit.

In: a constraint and a `Resolver`. Out: `Handler`s, with a listing for each emitter.

Read `builder.py` first: it chooses how each emitter is listed, and in which order. `draft.py` holds
a handler in the making. `emitters.py` makes an emitter's calls, on the values that `bindings.py`
finds for them, and `error_context.py` says where an error in such a call came from.
"""
