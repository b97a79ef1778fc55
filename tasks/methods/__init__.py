"""What each study method does with a year's inputs."""
