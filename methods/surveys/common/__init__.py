"""What the survey methods share."""
