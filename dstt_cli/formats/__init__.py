"""Reading and writing files: JSON, TOML, CSV, workbooks and HFCC schedules."""
