"""The file formats of amplifiers and of MNE, and the choice between all readers."""
