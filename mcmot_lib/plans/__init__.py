"""What an answer must satisfy. Nothing here runs a solver."""
