"""What is open, the runs and their results. No Qt here: the command line shares all of it."""
