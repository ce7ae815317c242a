"""What the single lines of a demand or a history may be, other than orders: returns and copies."""
