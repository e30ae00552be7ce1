"""What is given: marginals, the market that they form, payoffs and capacities."""
