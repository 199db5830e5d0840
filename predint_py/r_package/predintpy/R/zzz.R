# What runs once, while R installs this package, after all other files were read. A `configure` script could do the same,
# but on Windows it would need Rtools.

origin <- local({
  target <- Sys.getenv("R_PACKAGE_DIR")
  if (Sys.getenv("R_PACKAGE_NAME") == "predintpy" && nzchar(target)) {
    add_data_loaders(target)
    take_source_along(getwd(), target)
  } else {
    list(code = "not installed")  # A developer's tool is loading the sources.
  }
})
