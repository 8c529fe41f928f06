"""A solver for each kind of stage that a recipe can hold. `pipeline.run` goes through them."""
