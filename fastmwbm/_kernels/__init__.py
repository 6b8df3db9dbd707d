"""What the engines share: edge lists, candidate lists, the heap, bit sets and distances."""
