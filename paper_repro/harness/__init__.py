"""What every reproduction shares: the command line, budgets, run records, workers, tables and claims."""
