"""Questions about an answer: what comes next best, and what each vertex is worth."""
