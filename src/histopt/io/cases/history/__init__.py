"""From the lines of an order export to demand on an even calendar."""
