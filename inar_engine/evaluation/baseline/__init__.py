"""What a series does apart from its outbreaks and outages. Alerts and shifts rest on it."""
