"""The one loop, with its steps, models and theorem."""
