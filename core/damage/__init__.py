"""What is broken, and how long each repair takes."""
