"""Charts and widgets. They read results and trees, and never search by themselves."""
