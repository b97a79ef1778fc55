"""What the product needs of the computer that it runs on: its variables, secrets, files, shell and network."""
