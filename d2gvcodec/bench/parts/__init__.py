"""One module for each question that the benchmark answers. Read `size.py` first.

`encodes(plan)` lists the encodes of a clip that it will ask for, so that they can be made first, side by side.
`measure(bench, clip)` gives a clip's results as JSON data, or None without the rival that it needs.
`tables(results, apart)` turns those of all clips, by name, into Markdown. The clips `apart` stay out of its means.
"""
