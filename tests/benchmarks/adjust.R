# Times one RPSFT fit by trtswitch, on the CSV file given.
suppressPackageStartupMessages(library(trtswitch))
trial <- read.csv(commandArgs(trailingOnly = TRUE)[1])
trial$active <- as.integer(trial$arm == "treated")
trial$rx <- ifelse(is.na(trial$switch_time), trial$active, 1 - trial$switch_time / trial$os)
fit <- function() rpsftm(
  trial, id = "patient_id", time = "os", event = "os_event", treat = "active", rx = "rx",
  censor_time = "censor_time", recensor = TRUE, boot = FALSE, gridsearch = FALSE
)
stopifnot(abs(fit()$psi + 0.4534) < 1e-3)
cat(median(replicate(15, system.time(fit())[["elapsed"]])), "\n")
