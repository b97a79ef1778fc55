"""What the register methods share."""
