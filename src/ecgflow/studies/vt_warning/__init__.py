"""Whether Bilgin's features tell the minutes before VT or VF from controls."""
