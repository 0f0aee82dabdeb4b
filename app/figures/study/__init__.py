"""Figures of effects, states and pathways, for the pages."""
