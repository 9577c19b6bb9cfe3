"""Spreadsheets, HFCC and EiBi. This is loaded only when such a file is read or written."""
