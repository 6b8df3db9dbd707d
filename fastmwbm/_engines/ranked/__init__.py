"""Murty, "An algorithm for ranking all the assignments in order of increasing cost" (1968).

A matching's successors are split by the first row that differs. As in Miller, Stone and Cox (1997),
each part inherits its parent's prices, needs one search, and waits in the queue under a lower bound
until it comes to the front. Ours works on the optimum's slacks, lets either side stay unmatched,
breaks off a search that has passed the next part in the queue, and begins on thin subgraphs.
"""
