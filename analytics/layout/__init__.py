"""Where the channels lie: their distances, what those explain, and their regions."""
