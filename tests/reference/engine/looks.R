# Writes looks.csv: rpact's simulation of the trials in tests/simulation/test_looks.py.
suppressMessages(library(rpact))
n <- 50000
cases <- data.frame(
  hazard_ratio = c(0.75, 1, 0.75, 1, 0.75), futility_z = c(NA, NA, 1, 0.5, 0.5),
  ratio = c(1, 1, 1, 1, 2)
)
rows <- lapply(seq_len(nrow(cases)), function(i) with(cases[i, ], {
  design <- getDesignGroupSequential(
    informationRates = c(250, 400) / 400, typeOfDesign = "asOF",
    futilityBounds = if (is.na(futility_z)) -6 else futility_z, bindingFutility = FALSE
  )
  s <- getSimulationSurvival(
    design, lambda2 = log(2) / 12, hazardRatio = hazard_ratio, directionUpper = FALSE,
    allocation1 = ratio, allocation2 = 1, accrualTime = c(0, 24), maxNumberOfSubjects = 600,
    plannedEvents = c(250, 400), maxNumberOfIterations = n, seed = i
  )
  data.frame(
    cases[i, ], replicates = n, power = s$overallReject, efficacy = s$rejectPerStage[1],
    futility = s$futilityStop, duration = round(s$studyDuration, 4),
    size = round(s$expectedNumberOfSubjects, 3)
  )
}))
write.csv(do.call(rbind, rows), "looks.csv", row.names = FALSE, na = "", quote = FALSE)
