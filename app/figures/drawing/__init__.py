"""What all figures share: the canvas, colours, labels and reduced signals."""
