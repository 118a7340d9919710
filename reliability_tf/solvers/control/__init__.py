"""Error control: choosing a level of refinement, and measuring what its error does to Pf."""
