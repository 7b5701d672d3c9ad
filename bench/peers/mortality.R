# A whole TMB fit with standard errors: all parameters at once, or with the deviations profiled.
source("common.R")
load_template("mortality")
table <- function(file) unname(as.matrix(read.csv(file, header = FALSE)))
data <- list(observed = table("observed.csv"), key = table("key.csv"), m = c(0.8, 0.5, rep(0.25, 8)), sample_size = 1000, sigma_r = 0.1)
years <- ncol(data$observed)

fit <- function(profile) {
  start <- list(a50 = 3, log_ato95 = 0, log_f = rep(log(0.3), years), deviation = matrix(0, 9, years))
  model <- MakeADFun(data, start, profile = profile, DLL = "mortality", silent = TRUE)
  optimum <- nlminb(model$par, model$fn, model$gr, control = list(iter.max = 1e4, eval.max = 1e4))
  sdreport(model)
  list(nll = optimum$objective)
}
answer(list(joint = timed(function() fit(NULL), 7), profile = timed(function() fit("deviation"), 7)))
