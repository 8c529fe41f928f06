"""How the learned prior's weights are made. It needs PyTorch, and nothing else imports it."""
