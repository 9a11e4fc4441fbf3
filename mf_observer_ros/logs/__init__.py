"""Messages, bags and CSV to stamped samples, and back."""
