"""What the engines share: edge lists, candidate lists, the heap and bit sets."""
