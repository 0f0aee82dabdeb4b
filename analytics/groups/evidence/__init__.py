"""How far groups can be trusted: their stability, their coupling, and the test of change."""
