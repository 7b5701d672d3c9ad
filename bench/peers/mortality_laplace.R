# A whole TMB fit with standard errors, the deviations integrated out.
source("common.R")
load_template("mortality_laplace")
table <- function(file) unname(as.matrix(read.csv(file, header = FALSE)))
data <- list(observed = table("observed.csv"), key = table("key.csv"), m = c(0.8, 0.5, rep(0.25, 8)), sample_size = 1000)
years <- ncol(data$observed)

fit <- function() {
  start <- list(a50 = 3, log_ato95 = 0, log_sigma_r = log(0.4), f = rep(0.3, years), deviation = matrix(0, 9, years))
  model <- MakeADFun(data, start, random = "deviation", DLL = "mortality_laplace", silent = TRUE)
  optimum <- nlminb(model$par, model$fn, model$gr, lower = c(rep(-Inf, 3), rep(0, years)), control = list(iter.max = 1e4, eval.max = 1e4))
  sdreport(model)
  list(nll = optimum$objective)
}
answer(timed(fit, 7))
