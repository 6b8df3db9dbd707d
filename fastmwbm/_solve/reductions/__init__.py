"""Steps that turn a `Model` into simpler ones, and lift their `Solution`s back.

Each takes the model and `inner`, which solves a model by the steps that follow. One that finds
that it does not apply returns None.
"""
