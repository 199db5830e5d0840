\name{tarone}
\docType{data}
\alias{tarone}
\alias{mortality_HCD}
\title{Published Control Groups}
\description{
\code{tarone} has the \code{revertants} on 3 \code{plates} in 66 control groups of an Ames test. Its rows are
shuffled. \code{mortality_HCD} has the \code{dead} and \code{alive} in ten control groups of 50 mice.
}
\usage{
tarone
mortality_HCD
}
\format{Data frames of two columns.}
\source{
Tarone (1982), \emph{Biometrics} 38:457-462, table 3. Menssen and Schaarschmidt (2019), \emph{Statistics in Medicine}
38:2652-2663, supplement, table 1.
}
\seealso{\link{predint_data}, \link{ames_history}}
\keyword{datasets}
