"""Plans on disk: plan.json, the result tables, and a planner's own table of who serves whom."""
