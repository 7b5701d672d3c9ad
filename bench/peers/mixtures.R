# mclust's mixtures of 1 to 6 components with free variances, on each fish at the middle of its bin.
source("common.R")
suppressMessages(library(mclust))
bins <- read.csv("bins.csv")
strata <- lapply(split(bins, bins$stratum), function(s) rep(s$middle, s$count))

set.seed(1)
run <- timed(function() list(fits = lapply(strata, mclustBIC, G = 1:6, modelNames = "V", verbose = FALSE)), 2)

# Recovering the parameters means fitting again, which is not timed.
components <- list()
for (stratum in names(strata)) for (size in 1:6) {
  if (is.na(run$fits[[stratum]][size, 1])) next
  p <- summary(run$fits[[stratum]], strata[[stratum]], G = size)$parameters
  if (is.null(p) || anyNA(p$mean)) next
  components[[length(components) + 1]] <-
    list(stratum = as.integer(stratum), weight = I(p$pro), mean = I(unname(p$mean)), sd = I(sqrt(p$variance$sigmasq)))
}
answer(list(seconds = run$seconds, fits = components))
