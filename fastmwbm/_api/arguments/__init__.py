"""From arguments in the caller's terms, which may go by label, to those by number."""
