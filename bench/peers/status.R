# Stock status in TMB with standard errors: by annuli's steps and tolerances, and as the last of those alone.
# It is handed the sample sizes of each step.
source("common.R")
load_template("status")
given <- jsonlite::fromJSON("status.json")
data <- given$data
for (name in c("loadings", "catch_weights"))
  data[[name]] <- as(Matrix::Matrix(data[[name]], sparse = TRUE), "TsparseMatrix")

fit <- function(all_steps) {
  model <- MakeADFun(data, list(x = given$starts[1, ]), DLL = "status", silent = TRUE)
  solve <- function(x, fish, free, left) {
    model$env$data$counts <- data$counts * fish
    with_free <- function(values) replace(x, free, values)
    found <- nlminb(x[free], function(p) model$fn(with_free(p)), function(p) model$gr(with_free(p))[free],
                    control = list(iter.max = 1e4, eval.max = 1e4, rel.tol = left / 2 / model$fn(x)))
    list(x = with_free(found$par), nll = found$objective)
  }
  x <- given$starts[1, ]
  if (all_steps) {
    rough <- apply(given$starts, 1, solve, given$fish[1, ], !given$is_given, given$left[1])
    x <- rough[[which.min(sapply(rough, `[[`, "nll"))]]$x
    solve(x, given$fish[2, ], rep(TRUE, length(x)), given$left[1])
  }
  optimum <- solve(x, given$fish[3, ], !given$is_given, given$left[2])
  report <- suppressWarnings(sdreport(model, optimum$x))
  list(nll = optimum$nll, spr = unname(tail(report$value[names(report$value) == "spr"], 1)))
}
answer(list(same = timed(function() fit(TRUE), 7), last = timed(function() fit(FALSE), 7)))
