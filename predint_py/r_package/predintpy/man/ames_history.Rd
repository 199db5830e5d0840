\name{ames_history}
\docType{data}
\alias{ames_history}
\alias{ames_study}
\alias{comet_history}
\alias{ward_falls}
\title{Made-Up Data for the Examples}
\description{
These tables are simulated. They describe no real laboratory, animal or patient.
}
\usage{
ames_history
ames_study
comet_history
ward_falls
}
\format{
\describe{
  \item{\code{ames_history}}{The \code{revertants} on each vehicle control \code{plate} of 24 Ames tests, with
    \code{study}, \code{date} and \code{strain}.}
  \item{\code{ames_study}}{One further test, with \code{treatment} and \code{dose}. Its item is active in TA98 only.}
  \item{\code{comet_history}}{The \code{tail_intensity} of each control \code{animal} in 20 comet assays, by
    \code{study}.}
  \item{\code{ward_falls}}{The \code{falls} and \code{bed_days} of each \code{ward} and \code{month}. The rate of Cedar
    rises in January 2025.}
}
}
\keyword{datasets}
