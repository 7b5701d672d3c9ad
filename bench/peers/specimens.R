# Growth, weight and maturity by sex with base R, standard errors included. nls starts from a good guess.
source("common.R")
fish <- read.csv(arguments[2], na.strings = "")
fit <- function() {
  sapply(split(fish, fish$sex), function(own) {
    growth <- nls(length ~ linf * (1 - exp(-k * (age - t0))), own, list(linf = 80, k = 0.1, t0 = -1))
    weight <- lm(log(weight) ~ log(length), own)
    maturity <- glm(maturity ~ length, binomial, own)
    lapply(list(growth, weight, maturity), vcov)
    unname(c(coef(growth)[1], coef(weight)[2], -coef(maturity)[1] / coef(maturity)[2]))
  })
}
answer(timed(function() list(estimates = as.vector(t(fit()))), 7))
