# A whole fit by TMB's Laplace approximation, with standard errors. It starts from the pooled curve.
source("common.R")
load_template("varying")
fish <- read.csv("varying.csv")
pooled <- jsonlite::fromJSON("pooled.json")
data <- list(age = fish$age, length = fish$length, group = as.integer(factor(fish$group)) - 1L)

fit <- function() {
  none <- rep(0, max(data$group) + 1)
  start <- list(log_linf = log(pooled$linf), log_k = log(pooled$k), t0 = pooled$t0, log_cv = log(pooled$cv),
                log_sd_linf = log(0.1), log_sd_k = log(0.1), atanh_rho = 0, u = none, v = none)
  model <- MakeADFun(data, start, random = c("u", "v"), DLL = "varying", silent = TRUE)
  optimum <- nlminb(model$par, model$fn, model$gr)
  errors <- sdreport(model)
  list(nll = optimum$objective, linf_se = exp(optimum$par[["log_linf"]]) * sqrt(errors$cov.fixed[1, 1]))
}

answer(timed(fit, 7))
