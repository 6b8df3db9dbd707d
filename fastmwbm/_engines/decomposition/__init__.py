"""Kao, Lam, Sung and Ting (2001), "A decomposition theorem for maximum weight bipartite matchings".

Their rounds lower the heaviest weight by 1. Those of "the paper" lower it to the second heaviest:
Das, "Experimental evaluation of modified decomposition algorithm for maximum weight bipartite
matching", which expands a paper of 2014. Ours keeps the matching between rounds, and adds the long
step, down to the heaviest edge that the cover does not touch.
"""
