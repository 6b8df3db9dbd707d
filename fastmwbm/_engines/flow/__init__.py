"""The network simplex method for bounded flows: see Ahuja, Magnanti and Orlin, "Network Flows", 11.

Ours starts from guessed prices. What they leave out of balance flows along artificial arcs, whose
penalty starts small and grows, so prices move no further than they must. Pivots come from a short
list of arcs that vector scans of the matrix renew, and rows that are leaves cost a pivot nothing.
"""
