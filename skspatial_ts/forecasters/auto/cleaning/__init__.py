"""The first step of a fit: the calendar is read, and shocks become gaps."""
