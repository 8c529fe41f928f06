"""Tables and figures as files, for the window and the command alike. No Qt."""
