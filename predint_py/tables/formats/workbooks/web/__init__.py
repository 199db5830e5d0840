"""Web pages, read as a browser shows them: elements, then style rules, then appearance, then tables."""
