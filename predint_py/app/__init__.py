"""The page in the browser.

Each tab has a process of its own. It is sent all that the user has chosen, and answers with the page for just those
choices. The server holds the uploaded files in memory, and does no work on them.
"""
