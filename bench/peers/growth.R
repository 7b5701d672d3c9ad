# A whole TMB fit with standard errors, by either route. It starts from the true curve.
source("common.R")
load_template("growth")
data <- c(read.csv("ages.csv"), read.csv("tags.csv")[1:3])
truth <- jsonlite::fromJSON("truth.json")

fit <- function(profile) {
  share <- pmin(data$release_length / truth$linf, 0.95)
  start <- list(log_linf = log(truth$linf), log_k = log(truth$k), t0 = truth$t0, log_sd = log(truth$sd),
                release_age = truth$t0 - log(1 - share) / truth$k)
  model <- MakeADFun(data, start, profile = profile, DLL = "growth", silent = TRUE)
  optimum <- nlminb(model$par, model$fn, model$gr, control = list(iter.max = 1e4, eval.max = 1e4))
  errors <- sdreport(model)
  list(nll = optimum$objective, linf = exp(optimum$par[["log_linf"]]),
       linf_se = exp(optimum$par[["log_linf"]]) * sqrt(errors$cov.fixed[1, 1]))
}

route <- arguments[2]
answer(timed(function() fit(if (route == "profile") "release_age"), as.integer(arguments[3])))
