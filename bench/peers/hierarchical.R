# The full model in JAGS, with a latent length for each mode and a true first mean for each stratum.
source("common.R")
suppressMessages(library(rjags))
modes <- read.csv("modes.csv")
stratum <- as.integer(factor(modes$stratum))
first <- modes[modes$mode == 1, ][order(stratum[modes$mode == 1]), ]
data <- list(y = modes$mean, sd = modes$sd, years = modes$mode - 1, stratum = stratum,
             region = as.integer(factor(modes$region)), y0 = first$mean, sd0 = first$sd, longest = max(modes$mean))
code <- "model {
  for (s in 1:length(y0)) { x[s] ~ dnorm(y0[s], pow(sd0[s], -2)) }
  for (i in 1:length(y)) {
    latent[i] ~ dnorm(linf[region[i]] - (linf[region[i]] - x[stratum[i]]) * exp(-k[region[i]] * years[i]), tau[region[i]])
    y[i] ~ dnorm(latent[i], pow(sd[i], -2))
  }
  for (f in 1:max(region)) {
    linf[f] ~ dnorm(mu_linf, tau_linf)
    k[f] ~ dnorm(mu_k, tau_k)
    tau[f] ~ dgamma(0.01, 0.01)
  }
  mu_linf ~ dnorm(longest, 1.0E-8)
  mu_k ~ dnorm(0, 0.01)
  tau_linf ~ dgamma(0.01, 0.01)
  tau_k ~ dgamma(0.01, 0.01)
}"
regions <- max(data$region)
starts <- lapply(1:3, function(chain) {
  list(linf = rep(115, regions), k = rep(0.35, regions), mu_linf = 115, mu_k = 0.35, .RNG.name = "base::Mersenne-Twister", .RNG.seed = chain)
})
run <- timed(function() {
  model <- jags.model(textConnection(code), data, starts, n.chains = 3, n.adapt = 1000, quiet = TRUE)
  list(draws = coda.samples(model, c("mu_linf", "mu_k", "tau_linf", "tau_k", "linf", "k", "tau"), 30000, thin = 10, progress.bar = "none"))
}, 1)
answer(list(seconds = run$seconds, draws = lapply(run$draws, function(chain) unname(as.matrix(chain)))))
