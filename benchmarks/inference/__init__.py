"""Whether intervals cover, alerts keep their rate and shifts are found, all by simulation."""
