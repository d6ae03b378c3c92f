"""Reading and writing people's text, tables, JSON and XML, however they were saved."""
