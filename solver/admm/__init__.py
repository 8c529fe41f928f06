"""The one loop, with its steps, models, theorem and tiles."""
