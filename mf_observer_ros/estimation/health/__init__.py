"""How far an estimate can be trusted: margins, bounds, and their words."""
