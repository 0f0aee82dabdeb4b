"""The leading measure as a network: graph measures, hubs, states and pathways."""
