"""The Periods and numbers stage: recognise such cells, and read them as times and floats."""
