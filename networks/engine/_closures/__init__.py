"""What closing one bridge does to a network. The work for each bridge stays near it."""
