"""Sets of sites that are worth a try, and a first plan. Nothing here proves anything."""
