"""What the behaviors for several objectives have in common."""
