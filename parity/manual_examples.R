# Runs the examples of predint's help pages, as the installed predint has them, and saves what each statement gives.
# The arguments are the package to attach, the file for the results, and what else to do:
#   "fresh FILE"  runs only the pages on random effects, with the refits of that R file;
#   "calls FILE"  also writes every call of an export to that JSON file, in the form of our validation cases.
arguments <- commandArgs(TRUE)
suppressMessages(library(arguments[1], character.only = TRUE))
pdf(NULL)

statements <- lapply(tools::Rd_db("predint"), function(page) {
  file <- tempfile()
  tools::Rd2ex(page, file, commentDontrun = FALSE, commentDonttest = FALSE)
  if (file.exists(file)) parse(file)
})
pages <- Filter(Negate(is.null), statements)
around <- identity
if (identical(arguments[3], "fresh")) {
  pages <- Filter(function(page) any(startsWith(all.names(page), "lmer_pi_")), pages)
  around <- source(arguments[4])$value
}

# A plot is compared by the points and the limits that it draws, and a fit of lme4 by its estimates.
comparable <- function(value) {
  if (inherits(value, "ggplot")) {
    stream <- .Random.seed
    layers <- ggplot_build(value)$data
    assign(".Random.seed", stream, globalenv())
    return(list(points = as.vector(na.omit(layers[[1]]$y)), limits = as.list(layers[[2]][c("y", "ymin", "ymax")])))
  }
  if (inherits(value, "merMod")) return(getME(value, c("beta", "theta", "sigma")))
  if (inherits(value, "summary.merMod")) value$coefficients else value
}

as_case_value <- function(x) {
  if (inherits(x, "merMod")) {
    return(list(call = "lmer", arguments = list(formula = deparse1(formula(x)), data = as_case_value(model.frame(x)))))
  }
  if (inherits(x, "predint")) return(attr(x, "case"))
  if (is.data.frame(x)) return(list(table = lapply(x, function(y) I(if (is.factor(y)) as.character(y) else y))))
  if (is.list(x)) list(matrices = x) else x
}

calls <- list()
noted <- function(name, page) function(...) {
  given <- list(...)
  export <- getExportedValue(arguments[1], name)
  named <- as.list(match.call(export, as.call(c(as.name(name), given))))[-1]
  case <- list(call = name, arguments = lapply(named[names(named) != "traceplot"], as_case_value))
  calls[[length(calls) + 1]] <<- c(case, page = page)
  result <- do.call(export, given)
  if (inherits(result, "predint")) attr(result, "case") <- case
  result
}

run_page <- function(page, workspace = new.env()) {
  set.seed(1)
  steps <- lapply(pages[[page]], function(statement) {
    utils::capture.output(suppressMessages(suppressWarnings({
      result <- withVisible(eval(statement, workspace))
      if (result$visible) print(result$value)
    })))
    attaches <- is.call(statement) && identical(statement[[1]], quote(library))  # Its value is the search path.
    list(value = if (!attaches) comparable(result$value), visible = result$visible, stream = .Random.seed)
  })
  setNames(steps, sprintf("statement %d", seq_along(steps)))
}

results <- around(sapply(names(pages), run_page, simplify = FALSE))
saveRDS(results, arguments[2])
cat(length(pages), "pages;", sum(lengths(pages)), "statements; predint's code loaded:", isNamespaceLoaded("predint"))

if (identical(arguments[3], "calls")) {
  exports <- parseNamespaceFile("predint", dirname(system.file(package = "predint")))$exports
  for (page in names(pages)) run_page(page, list2env(sapply(exports, noted, page)))
  jsonlite::write_json(calls, arguments[4], auto_unbox = TRUE, digits = I(17))
}
