"""Where the table stands in a grid: its header, its rows of data and its totals."""
