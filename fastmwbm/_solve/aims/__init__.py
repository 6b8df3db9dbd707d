"""Solve a model that has rules: one network, and one step on it for each aim.

After a step, only its optimal face is left: each arc with a slack is fixed, and so is each load
with a cover. No weight ever grows, and each step's covers are its proof. That groups which nest
make a network is in Budish, Che, Kojima and Milgrom (2013).
"""
