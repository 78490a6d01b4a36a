# Seconds for one fit: Rscript endpoints.R counts|visits FILE
given <- commandArgs(trailingOnly = TRUE)
data <- read.csv(given[2], stringsAsFactors = TRUE)
if (given[1] == "counts") {
  n <- 30
  fit <- function() summary(MASS::glm.nb(flares ~ arm + prior + offset(log(years)), data))
} else {
  n <- 2
  fit <- function() {
    model <- mmrm::mmrm(
      value ~ arm * visit + baseline * visit + us(visit | id), data,
      method = "Kenward-Roger", vcov = "Kenward-Roger-Linear"
    )
    mmrm::df_1d(model, as.numeric(seq_along(coef(model)) == 2))
  }
}
invisible(fit())
cat(system.time(for (i in seq_len(n)) fit())[["elapsed"]] / n, "\n")
