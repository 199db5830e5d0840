\name{validate}
\alias{validate}
\alias{print.predintpy_validation}
\alias{as.data.frame.predintpy_validation}
\alias{[.predintpy_validation}
\title{Validate This Installation}
\description{
Compares this installation with predint and with independent R code, for your records.

Without data, it runs the engine's shipped cases against R's recorded answers. It then makes predint's cases again
through this package's own functions, so that the samplers and draws that run in R are covered too. A case that draws
is made twice: with R drawing, as early in a session, and with the compiled samplers. Each kind of draw that R makes is
also compared with those samplers by itself.

With data, it compares the limits of each stratum with those from R code.
}
\usage{
validate(data, count = NULL, offset = NULL, ...)
}
\arguments{
  \item{data, count, offset}{Your own history, as for \code{\link{control_limits}}: a data frame or the path of a file,
    and its columns. A grouped tibble's groups are its strata.}
  \item{...}{Options by name. With \code{live = TRUE} the engine's cases are compared with the installed R in place of
    the recordings. \code{operator} is the person whom the report names. With data, the options for the table and for
    reading a file are those of \code{\link{control_limits}}, and so are \code{model}, \code{method}, \code{level},
    \code{side}, \code{new_offset} and \code{new_size}, but with only one level. \code{seed} is 1 unless you give it. An
    \code{nboot} under 10,000 shortens only the run of predint.}
}
\details{
R code that serves as a reference runs in a separate R process, with this session's libraries. So predint is never
loaded here, and rpy2 is not needed. Where predint is not installed, the verdict says what was left out.

The shipped cases take about half a minute, and with \code{live} a quarter of an hour.

The session's \code{.Random.seed} and \code{\link{RNGkind}} are left as they were.
}
\value{
A data frame with a row for each case and quantity, and its \code{verdict}. \code{python} has our values as text, and
\code{r} has the reference's.

\code{\link{passed}} is \code{TRUE} if every case agrees, or differs for a cause that the run has shown.
\code{\link{headline}} gives the verdict, and \code{\link{failures}} each case that differs unexplained.
\code{\link{report}} writes the report to sign, or with a path that ends in \file{.json}, every argument and value. It
has the call, the versions, and checksums of the engine's code and of this package's.
}
\note{
shiny has a \code{validate} too. If this one masks it, a call with messages in place of a table is passed on to it. If
shiny's masks this one, write \code{predintpy::validate}.
}
\examples{
\donttest{
result <- validate()
result
stopifnot(passed(result))
report(result, tempfile(fileext = ".html"))
}
}
