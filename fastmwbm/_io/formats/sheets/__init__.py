"""The formats of workbooks. Each has `tabs(data)`, and fills a `Sheet` from the tab chosen."""
