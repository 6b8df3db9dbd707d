"""What a table is, decided by named rules from its first rows."""
