# GCM.oto of Macdonald et al. (2022) with standard errors, as they fitted it: every release age is a bounded
# parameter. It starts from their published curve.
source("common.R")
load_template("cessation")
data <- c(read.csv("ages.csv"), read.csv("tags.csv")[1:3], l_fix = 34, age_fix = 0.25, sd_measurement = 0.0222)

fit <- function() {
  start <- list(log_linf = log(63.86), log_k = log(2.585), log_rmax = log(36.9), log_sd_slope = log(0.03),
                release_age = pmax(0.25 + (data$release_length - 34) / 30, 0.05))
  model <- MakeADFun(data, start, DLL = "cessation", silent = TRUE)
  is_age <- names(model$par) == "release_age"
  optimum <- nlminb(model$par, model$fn, model$gr, lower = ifelse(is_age, 0, -Inf), upper = ifelse(is_age, 4, Inf),
                    control = list(iter.max = 1e4, eval.max = 1e4))
  errors <- suppressWarnings(sdreport(model))
  list(nll = optimum$objective, linf = exp(optimum$par[["log_linf"]]))
}

answer(timed(fit, as.integer(arguments[2])))
