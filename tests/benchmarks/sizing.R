# Seconds to size a three-look survival trial with futility in rpact.
suppressMessages(library(rpact))
size <- function(first) {
  design <- getDesignGroupSequential(
    informationRates = c(first, 0.7, 1), typeOfDesign = "asOF", alpha = 0.025, beta = 0.1,
    typeBetaSpending = "bsHSD", gammaB = -2, bindingFutility = FALSE
  )
  getSampleSizeSurvival(
    design, median2 = 12, hazardRatio = 0.7, accrualTime = c(0, 6),
    accrualIntensity = c(20, 40), maxNumberOfSubjects = 600
  )
}
invisible(size(0.3))
took <- system.time(for (first in c(0.35, 0.4, 0.45)) size(first))
cat(took[["elapsed"]] / 3, "\n")
