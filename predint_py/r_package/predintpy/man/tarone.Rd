\name{tarone}
\docType{data}
\alias{tarone}
\alias{mortality_HCD}
\alias{qp_dat1}
\alias{qp_dat2}
\title{Example Data}
\description{
\code{tarone} has the \code{revertants} on 3 \code{plates} in 66 control groups of an Ames test. Its rows are
shuffled. \code{mortality_HCD} has the \code{dead} and \code{alive} in ten control groups of 50 mice. \code{qp_dat1}
and \code{qp_dat2} are simulated quasi-Poisson counts \code{y} with their \code{offset}.

predint's other examples are the work of its author. Where it is installed, load them with a call such as
\code{data(bb_dat1, package = "predint")}.
}
\usage{
tarone
mortality_HCD
qp_dat1
qp_dat2
}
\format{Data frames of two columns.}
\source{
Tarone (1982), \emph{Biometrics} 38:457-462, table 3. Menssen and Schaarschmidt (2019), \emph{Statistics in Medicine}
38:2652-2663, supplement, table 1.
}
\keyword{datasets}
