"""The requests behind `betaspan calc`: JSON in, JSON out, with no database."""
