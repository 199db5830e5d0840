\name{simulate_coverage}
\alias{simulate_coverage}
\alias{save_simulation}
\alias{load_simulation}
\alias{print.predintpy_simulation}
\alias{plot.predintpy_simulation}
\alias{autoplot.predintpy_simulation}
\alias{as.data.frame.predintpy_simulation}
\alias{[.predintpy_simulation}
\title{Measure the Coverage of Limits by Simulation}
\description{
Draws histories from a true model, and measures how often each method's limits cover a future result. Every combination
of the given values is one cell of the study.
}
\usage{
simulate_coverage(true_model = NULL, methods = NULL, ..., like = NULL,
  progress = interactive())

save_simulation(study, path)

load_simulation(path)
}
\arguments{
  \item{true_model}{The names of the models that the data come from. The default is \code{"quasi-poisson"}, or with a
    size \code{"quasi-binomial"}. \code{"normal"} gives measurements.}
  \item{methods}{Names such as \code{"c-chart"}, \code{"default"}, \code{"calibrated:poisson"} or \code{"neg_bin_pi"}.
    The default for counts and proportions is the true model's simple and calibrated limits.}
  \item{...}{Any of the options below, by name.}
  \item{like}{Limits from \code{\link{control_limits}}, or the path of saved ones. Their model, estimates and design
    take the place of the true model and the grid.}
  \item{progress}{Whether to show a progress bar.}
  \item{study}{A result of \code{simulate_coverage}, with its rows and columns unchanged.}
  \item{path}{A JSON file, which Python also reads and writes.}
}
\section{Options}{
\describe{
  \item{\code{clusters}, \code{mean}, \code{dispersion}}{The size of a history, the mean per unit of offset or the
    proportion, and the ratio of the variance to the Poisson or binomial variance.}
  \item{\code{params}}{The model's own parameters in place of those two, as in \code{c(lambda = 5, kappa = 0.2)}, or a
    list of several such sets.}
  \item{\code{offset}, \code{offset_range}, \code{new_offset}}{A fixed offset, or the lowest and the highest from which
    each history draws its own; and the future offset.}
  \item{\code{size}, \code{size_range}, \code{new_size}}{The same for numbers of trials or subjects.}
  \item{\code{preset}}{\code{"two-sided"} or \code{"upper"}: the studies of Menssen et al. (2025).}
  \item{\code{level}, \code{side}, \code{histories}, \code{nboot}}{By default 0.95, \code{"both"}, 1,000 histories for
    each cell, and 10,000 resamples.}
  \item{\code{rng}}{The seed, which gives one result for any number of workers. By default it is drawn from R's stream.}
  \item{\code{workers}, \code{scheduler}}{The number of processes, by default one for each core; or the address of a
    dask scheduler. Workers are new Python processes, and end with the call. They cannot call a model from
    \code{\link{register_model}}, so a study with one runs in this session.}
  \item{\code{store}}{A file that keeps each finished cell. The same call resumes from it.}
}
}
\value{
A data frame with a row for each cell and method. It has \code{coverage}, \code{lower_coverage}, \code{upper_coverage},
\code{mean_width} and \code{interval_score}, each with its Monte Carlo error, and the share \code{not_fitted}.
\code{plot} and \code{autoplot} give a ggplot of the coverage. The result survives \code{saveRDS}.
}
\seealso{\code{\link{compare}}}
\examples{
set.seed(1)
study <- simulate_coverage(methods = c("c-chart", "simple"), clusters = c(5, 20), mean = 20,
  dispersion = 3, histories = 100, workers = 1)
study
plot(study)
}
