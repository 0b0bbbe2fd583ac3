"""Pages for the stock, a bridge's reliability, its failure models and the assessment settings."""
