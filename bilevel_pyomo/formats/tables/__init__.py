"""Tables as offices keep them, in CSV files and workbooks."""
