# Times mets on the CSV file given first, and writes its estimates to the file given second.
suppressPackageStartupMessages(library(mets))
files <- commandArgs(trailingOnly = TRUE)
trial <- read.csv(files[1])
trial$A1[is.na(trial$A1)] <- 1
trial$A0 <- factor(trial$A0)
trial$A1 <- factor(trial$A1)
analyse <- function() binregTSR(
  Event(start, stop, status) ~ +1 + cluster(id), trial, time = 2, cause = 1, response.code = 2,
  treat.model0 = A0 ~ +1, treat.model1 = A1 ~ A0, cens.model = ~ strata(A0),
  augmentR0 = ~ X01 + X02, augmentR1 = ~ X11 + X12 + TR,
  augmentC = ~ X01 + X02 + A11t + A12t + X11 + X12 + TR
)
fit <- analyse()
write.csv(fit$riskG$riskG01, files[2], row.names = FALSE)
cat(system.time(analyse())[["elapsed"]], "\n")
