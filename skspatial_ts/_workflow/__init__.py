"""What `forecast` and the command do: from the user's files to tables and a report."""
