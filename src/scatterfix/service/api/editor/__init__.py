"""The routes behind the page's site editor. Start at `routes.py`.

The page keeps the draft. These routes check it, plan in it, take its pictures, and write it to the
site file. The stages then see that the file has changed, as they do after an edit by hand.
"""
