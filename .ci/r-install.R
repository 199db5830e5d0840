# From a git URL to Tarone's interval, by R commands alone and in one session. .ci/r-install runs it.
url <- commandArgs(TRUE)[1]
plugin <- commandArgs(TRUE)[2]

remotes::install_git(url, subdir = "predint_py/r_package/predintpy")
library(predintpy)
said <- tryCatch(quasi_pois_pi(tarone, newoffset = 3), predintpy_setup_error = conditionMessage)
stopifnot(grepl("Run install_engine() once", said, fixed = TRUE))

python <- install_engine(packages = plugin)
set.seed(123)
interval <- quasi_pois_pi(tarone, newoffset = 3, traceplot = FALSE)
print(interval)
stopifnot(
  abs(unlist(interval$prediction[c("lower", "upper")]) - c(10.04798, 44.81337)) < 5e-6,
  startsWith(reticulate::import("predint_py")$`__file__`, normalizePath(tools::R_user_dir("predintpy"))),
  "poisson-lognormal" %in% unlist(list_models()),
  identical(install_engine(), python)
)
