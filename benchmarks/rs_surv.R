# Usage: Rscript rs_surv.R peer.R cases.csv popmort.csv. Prints rs.surv's seconds, then its estimates at 1, 5 and 10 years.
paths <- commandArgs(trailingOnly = TRUE)
source(paths[1])
cases <- read_cases(paths[2])
rates <- read_ratetable(paths[3])
cases$status[cases$days > 3660] <- 0  # ten years are all that is asked of either tool
cases$days <- pmin(cases$days, 3660)
seconds <- system.time(
  fit <- rs.surv(Surv(days, status) ~ 1, data = cases, ratetable = rates, method = "pohar-perme",
                 rmap = list(age = age_days, sex = sex, year = diagnosed))
)[["elapsed"]]
cat(seconds, summary(fit, times = c(1, 5, 10) * 365.241)$surv, "\n")
