\name{predintpy-package}
\alias{predintpy-package}
\alias{predintpy}
\title{Prediction Intervals and Control Limits on a Python Engine}
\description{
Write \code{library(predintpy)} in place of \code{library(predint)}. The calls, the objects and, after
\code{set.seed}, the numbers stay the same, but for a few cases in which R's fits stop short of their optimum. Like
predint, it attaches ggplot2, lme4 and MASS. Remove any \code{predint::} from a script, since that runs the old package.

\code{\link{control_limits}} adds limits for whole tables of counts, proportions or measurements. From there,
\code{\link{check}} judges new results, \code{\link{status}} watches many strata, \code{\link{evaluate_study}} calls a
study with doses, and \code{\link{report}} and \code{plot} show them. \code{vignette("predintpy")} is a tutorial.
\code{\link{register_model}} adds a model of your own, and \code{\link{count_pi}} gives predint's interval for any model.
}
\section{Random numbers}{
The functions draw from R's own stream, with any \code{\link{RNGkind}}, so later draws are as they would be with
predint. \code{options(predintpy.stream = "numpy")} seeds NumPy's stream from R's instead, which is faster for large
calibrations. Results then follow \code{set.seed}, but differ from predint's by Monte Carlo error.
}
\section{Python}{
Run \code{\link{install_engine}()} once, and again after each upgrade of this package. The shell command
\code{predint install-r} instead installs this package tied to that command's Python. Python starts at the first call
that needs it. If the session has already started a Python, or has chosen one with \code{reticulate::use_python} or
\env{RETICULATE_PYTHON}, that one is used. It must have this version of predint-py.
}
\section{Conditions}{
Errors have the class \code{predintpy_error}, and one of \code{predintpy_input_error} (with \code{predintpy_fit_error}
if the history cannot be fitted), \code{predintpy_plugin_error} and \code{predintpy_setup_error}. Warnings have the
class \code{predintpy_warning}, and one such as \code{predintpy_data_warning}, \code{predintpy_dispersion_warning} or
\code{predintpy_calibration_warning}. Those about control limits are printed at once, as R would hide more than ten.
A condition from the engine has a \code{code}, such as \code{"missing-count"}, which programs can test.
}
\references{
Menssen, Dammann, Fneish, Ellenberger and Schaarschmidt (2025). \emph{Pharmaceutical Statistics}.
\doi{10.1002/pst.2447}
}
