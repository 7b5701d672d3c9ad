# Shared by the peers: the folder with the data, timing, and results as JSON on the last line.
arguments <- commandArgs(trailingOnly = TRUE)
setwd(arguments[1])

timed <- function(job, repeats) {
  runs <- lapply(seq_len(repeats), function(i) {
    started <- Sys.time()
    result <- job()
    c(list(seconds = as.numeric(Sys.time() - started, units = "secs")), result)
  })
  runs[[which.min(sapply(runs, `[[`, "seconds"))]]
}

load_template <- function(name) {
  library(TMB)
  compile(paste0(name, ".cpp"), flags = "-O2", framework = "TMBad")  # make skips it when up to date
  dyn.load(dynlib(name))
}

answer <- function(result) cat("\n", jsonlite::toJSON(result, auto_unbox = TRUE, digits = NA), "\n")
