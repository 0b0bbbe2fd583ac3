"""Working out a programme, its results and exports, and carrying out its projects."""
