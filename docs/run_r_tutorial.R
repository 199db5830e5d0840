# Makes docs/tutorials/r.md and its pictures from the R package's vignette, with the installed predintpy.
#
#     Rscript docs/run_r_tutorial.R            writes them
#     Rscript docs/run_r_tutorial.R --check    fails if the page's text is not what the vignette gives today

docs <- normalizePath(dirname(sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))))
page <- file.path(docs, "tutorials", "r.md")
vignette <- readLines(file.path(docs, "..", "predint_py", "r_package", "predintpy", "vignettes", "predintpy.Rmd"))

work <- tempfile()
for (folder in c("tutorials", "img")) dir.create(file.path(work, folder), recursive = TRUE)
setwd(file.path(work, "tutorials"))
knitr::render_markdown()
knitr::opts_chunk$set(fig.path = "../img/", error = FALSE)
knitr::knit_hooks$set(plot = function(path, options) sprintf("\n\n![%s](%s)\n\n", options$fig.alt, path))

header <- seq_len(which(vignette == "---")[2])
body <- knitr::knit(text = vignette[-header], quiet = TRUE, envir = new.env())
title <- sub('^title: "(.*)"$', "# \\1", grep("^title:", vignette[header], value = TRUE))
source_note <- "<!-- docs/run_r_tutorial.R makes this page from the R package's vignette. Edit that. -->"
text <- paste(title, source_note, gsub("``` r", "```r", body, fixed = TRUE), sep = "\n\n")
lines <- strsplit(gsub("\n{3,}", "\n\n", gsub(" +\n", "\n", text)), "\n")[[1]]

if ("--check" %in% commandArgs(TRUE)) {
  shown <- readLines(page, encoding = "UTF-8")
  if (!identical(lines, shown)) {
    writeLines(c(paste("-", setdiff(shown, lines)), paste("+", setdiff(lines, shown))))
    stop("docs/tutorials/r.md is out of date. Run: Rscript docs/run_r_tutorial.R", call. = FALSE)
  }
} else {
  writeLines(enc2utf8(lines), page, useBytes = TRUE)
  invisible(file.copy(list.files(file.path(work, "img"), full.names = TRUE), file.path(docs, "img"), overwrite = TRUE))
}
