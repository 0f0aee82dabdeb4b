"""What the families of measures share."""
