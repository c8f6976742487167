"""Reading what a person has painted: masks, marked copies and guides."""
