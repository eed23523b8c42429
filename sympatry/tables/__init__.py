"""The one reader of users' tables: bytes to text, text to cells, cells to numbers."""
