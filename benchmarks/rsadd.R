# Usage: Rscript rsadd.R peer.R cases.csv popmort.csv. Prints the seconds of one unpenalised fit.
paths <- commandArgs(trailingOnly = TRUE)
source(paths[1])
cases <- read_cases(paths[2])
rates <- read_ratetable(paths[3])
cases$period <- factor((as.integer(format(cases$diagnosed, "%Y")) - 1980) %/% 5)
cases$decades <- cases$age_days / 3652.41 - 7
seconds <- system.time(
  rsadd(Surv(days, status) ~ period + decades, data = cases, ratetable = rates, method = "max.lik",
        int = c(0, 0.25, 0.5, 1, 2, 3, 5, 10), rmap = list(age = age_days, sex = sex, year = diagnosed))
)[["elapsed"]]
cat(seconds, "\n")
