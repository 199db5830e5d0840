"""The page in the browser, over the public interface.

A tab's `Choices` go to a process of its own, which answers with the page as it is for just those choices. The server
holds the uploads in memory, and does no work on them.
"""
