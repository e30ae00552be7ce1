"""From vendor files to one tidy table of quotes, and from there to forwards."""
