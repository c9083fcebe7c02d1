"""One module for each question that the benchmark answers. Read `size.py` first.

`measure(bench, clip)` gives a clip's results as JSON data, or None without the rival that it needs.
`tables(results)` turns those of all clips, by name, into Markdown.
"""
