"""Loading a model, and describing its nodes, links, stations and pressure zones."""
