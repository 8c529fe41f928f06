"""The data terms ½‖Ku − f‖² that the loop can take. Each solves its own u-step."""
