# Seconds per two-look log-rank trial in rpact.
suppressMessages(library(rpact))
design <- getDesignGroupSequential(informationRates = c(250, 400) / 400, typeOfDesign = "asOF")
n <- 20000
took <- system.time(getSimulationSurvival(
  design, lambda2 = log(2) / 12, hazardRatio = 0.75, directionUpper = FALSE,
  accrualTime = c(0, 24), maxNumberOfSubjects = 600, plannedEvents = c(250, 400),
  maxNumberOfIterations = n, seed = 1
))
cat(took[["elapsed"]] / n, "\n")
