"""What the cells of a column say: numbers, dates and names."""
