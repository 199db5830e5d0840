\name{predintpy-package}
\alias{predintpy-package}
\alias{predintpy}
\title{Prediction Intervals and Control Limits on a Python Engine}
\description{
Write \code{library(predintpy)} in place of \code{library(predint)}. The calls, the objects and, after
\code{set.seed}, the numbers stay the same. Like predint, it attaches ggplot2, lme4 and MASS.
\code{\link{control_limits}} adds limits for whole tables, with more models and methods.
}
\section{Random numbers}{
The functions continue R's own stream and write \code{.Random.seed} back, so later draws are as they would be with
predint. With another \code{\link{RNGkind}} than the default, they seed NumPy's stream from R's and say so once.
\code{options(predintpy.stream = "numpy")} always does that, and is faster. Results then follow \code{set.seed}, but
differ from predint's by Monte Carlo error.
}
\section{Python}{
The shell command \code{predint install-r} installs this package and records its Python, which starts at the first
call. Run it again after upgrading or moving that Python. If the session has already started a Python, or
\env{RETICULATE_PYTHON} is set, that one is used, and must have the package predint-py.
}
\section{Conditions}{
Errors have the class \code{predintpy_error}, and one of \code{predintpy_input_error} (with \code{predintpy_fit_error}
if the history cannot be fitted), \code{predintpy_plugin_error} and \code{predintpy_setup_error}. Warnings have the
class \code{predintpy_warning}, and one such as \code{predintpy_data_warning}, \code{predintpy_dispersion_warning} or
\code{predintpy_calibration_warning}. Those about control limits are printed at once, as R would hide more than ten.
}
\references{
Menssen, Dammann, Fneish, Ellenberger and Schaarschmidt (2025). \emph{Pharmaceutical Statistics}.
\doi{10.1002/pst.2447}
}
