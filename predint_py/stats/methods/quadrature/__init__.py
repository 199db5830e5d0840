"""The distribution of a next count, averaged over what the history leaves unknown. docs/methods.md has the method."""
