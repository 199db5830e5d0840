\name{print.predint}
\alias{print.predint}
\alias{summary.predint}
\alias{as.data.frame.predint}
\alias{plot.predint}
\alias{autoplot.predint}
\title{Show a Prediction Interval}
\description{
\code{summary} adds what the limits are made of and, with new data, whether each value lies strictly inside.
\code{plot} shows the history beside the limits and any new data, and draws no limit for counts under 0.
}
\usage{
\method{print}{predint}(x, ...)

\method{summary}{predint}(object, ...)

\method{as.data.frame}{predint}(x, ...)

\method{plot}{predint}(x, ..., size = 4, width = 0.05, alpha = 0.5)
}
\arguments{
  \item{x, object}{A result of class \code{predint}.}
  \item{...}{Options for the table, such as \code{row.names}.}
  \item{size, width, alpha}{The size, sideways jitter and opacity of the points.}
}
\value{
\code{summary} gives its table invisibly, \code{as.data.frame} the limits, and \code{plot} a ggplot. Its data
have predint's columns: \code{y} and \code{off_set} for counts; \code{succ}, \code{fail} and \code{n_clust} for
proportions; \code{y}, the factors and \code{obs} for random effects; and \code{data}, which names the panel.
}
\examples{
interval <- quasi_pois_pi(qp_dat1, newdat = qp_dat2, traceplot = FALSE)
summary(interval)
plot(interval) + labs(y = "Revertants")
}
