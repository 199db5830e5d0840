\name{predint_data}
\docType{data}
\alias{predint_data}
\alias{qp_dat1}
\alias{qp_dat2}
\alias{bb_dat1}
\alias{bb_dat2}
\alias{qb_dat1}
\alias{qb_dat2}
\alias{ames_HCD}
\alias{c2_dat1}
\alias{c2_dat2}
\alias{c2_dat3}
\alias{c2_dat4}
\title{The Example Data of predint}
\description{
Six of predint's tables follow from known seeds, and are made here. \code{qp_dat1} and \code{qp_dat2} are draws of
\code{\link{rqpois}}, \code{bb_dat1} and \code{bb_dat2} of \code{\link{rbbinom}}, and \code{qb_dat1} and \code{qb_dat2}
of \code{\link{rqbinom}}. The first of each pair is a history of 10 clusters, and the second holds 3 new ones.

\code{ames_HCD} and \code{c2_dat1} to \code{c2_dat4} are the work of predint's author, and are not shipped here. If
predint is installed, each is read from it when you first use its name, and predint's code is not loaded. Otherwise
that is an error, which asks you to run \code{install.packages("predint")}.
}
\usage{
qp_dat1
qp_dat2
bb_dat1
bb_dat2
qb_dat1
qb_dat2
}
\format{Data frames with the columns \code{y} and \code{offset}, or \code{succ} and \code{fail}.}
\seealso{\link{tarone} and \link{ames_history} for the data of our own examples.}
\keyword{datasets}
