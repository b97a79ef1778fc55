"""From a publisher's file to a tidy extract."""
