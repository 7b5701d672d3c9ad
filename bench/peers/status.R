# One TMB fit with standard errors, at the sample sizes that annuli ends with.
source("common.R")
load_template("status")
data <- jsonlite::fromJSON("status.json")
data$loadings <- as(Matrix::Matrix(data$loadings, sparse = TRUE), "TsparseMatrix")
free <- factor(ifelse(data$is_given, NA, seq_along(data$is_given)))

fit <- function() {
  model <- MakeADFun(data[!names(data) %in% c("is_given", "start")], list(x = data$start), map = list(x = free),
                     DLL = "status", silent = TRUE)
  optimum <- nlminb(model$par, model$fn, model$gr, control = list(iter.max = 1e4, eval.max = 1e4))
  report <- sdreport(model)
  list(nll = optimum$objective, spr = unname(tail(report$value[names(report$value) == "spr"], 1)))
}
answer(timed(fit, 7))
