# A whole fit by TMB's Laplace approximation, with standard errors. It starts from the true curve.
source("common.R")
load_template("random_ages")
data <- c(read.csv("ages.csv"), read.csv("tags.csv")[1:3])
truth <- jsonlite::fromJSON("truth.json")

fit <- function() {
  log_age <- log(-log(1 - pmin(data$release_length / truth$linf, 0.95)) / truth$k)
  start <- list(log_linf = log(truth$linf), log_k = log(truth$k), t0 = truth$t0, log_sd = log(truth$sd),
                log_age_mean = mean(log_age), log_log_age_sd = log(sd(log_age)), log_age = log_age)
  model <- MakeADFun(data, start, random = "log_age", DLL = "random_ages", silent = TRUE)
  optimum <- nlminb(model$par, model$fn, model$gr)
  errors <- sdreport(model)
  list(nll = optimum$objective, linf = exp(optimum$par[["log_linf"]]),
       linf_se = exp(optimum$par[["log_linf"]]) * sqrt(errors$cov.fixed[1, 1]))
}

answer(timed(fit, as.integer(arguments[2])))
