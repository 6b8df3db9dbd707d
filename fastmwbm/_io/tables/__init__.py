"""From cells to a problem, once their parts are known."""
