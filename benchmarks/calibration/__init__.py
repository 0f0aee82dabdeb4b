"""How often each topic of findings is stated under nuisances, and how often a planted effect is found."""
