"""The folder of a query's results: their files, their record and the pages that show them."""
