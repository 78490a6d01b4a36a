# Seconds per trial in TrialSimulator, for the four hypotheses of tests/plan/trial.py.
suppressMessages({
  library(TrialSimulator)
  library(dplyr)
})
patients <- function(n, positive, negative) {
  is_positive <- rbinom(n, 1, 0.5)
  time <- function(median, k) rexp(n, log(2) / median * ifelse(is_positive, positive[k], negative[k]))
  data.frame(pfs = time(6, 1), pfs_event = 1, os = time(14, 2), os_event = 1,
             pdl1 = is_positive, region = sample(3, n, TRUE))
}
make_arm <- function(name, ...) {
  made <- arm(name = name)
  made$add_endpoints(endpoint(c("pfs", "os", "pdl1", "region"), c("tte", "tte", "non-tte", "non-tte"),
                              readout = c(pdl1 = 0, region = 0), generator = patients, ...))
  made
}
study <- trial("plan", 640, seed = 1, duration = 500, silent = TRUE,
               accrual_rate = data.frame(end_time = Inf, piecewise_rate = 30))
study$add_arms(c(1, 1), make_arm("Placebo", positive = c(1, 1), negative = c(1, 1)),
               make_arm("Drug", positive = c(0.65, 0.7), negative = c(0.9, 0.95)))
hypotheses <- c("PFS positive", "PFS all", "OS positive", "OS all")
most <- c(245, 510, 210, 440)
last <- c(2, 2, 3, 3)
looks <- c("IA1", "IA2", "Final")
tested <- function(data, k) {
  outcome <- if (k <= 2) "Surv(pfs, pfs_event)" else "Surv(os, os_event)"
  strata <- if (k %% 2) "strata(region)" else "strata(region, pdl1)"
  rows <- if (k %% 2) data[data$pdl1 == 1, ] else data
  fitLogrank(as.formula(paste(outcome, "~ arm +", strata)), "Placebo", rows, "less")
}
# All looks are tested at the end, in one call, which is the quickest way.
decide <- function(trial) {
  results <- NULL
  for (look in 1:3) for (k in which(last >= look)) {
    fit <- tested(trial$get_locked_data(looks[look]), k)
    results <- rbind(results, data.frame(
      order = look, hypotheses = hypotheses[k], p = fit$p, info = fit$info,
      is_final = look == last[k], max_info = if (look == last[k]) fit$info else most[k]))
  }
  graph <- GraphicalTesting$new(c(0.005, 0, 0.02, 0), diag(4)[c(2, 3, 4, 1), ], rep("asOF", 4),
                                most, hypotheses, silent = TRUE)
  graph$test(results)
  trial$save(sum(graph$get_current_decision() == "reject"), "rejected")
}
waits <- listener(silent = TRUE)
waits$add_milestones(
  milestone("IA1", when = eventNumber("pfs", 190, pdl1 == 1)),
  milestone("IA2", when = eventNumber("os", 170, pdl1 == 1)),
  milestone("Final", when = eventNumber("os", 210, pdl1 == 1), action = decide))
n <- 15
took <- system.time(suppressWarnings(suppressMessages(
  controller(study, waits)$run(n = n, silent = TRUE, plot_event = FALSE))))
cat(took[["elapsed"]] / n, "\n")
