"""Growth from otolith ages and tag recaptures."""
