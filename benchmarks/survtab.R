# Usage: Rscript survtab.R peer.R cases.csv popmort.csv. Prints the seconds that popEpi takes to split follow-up by
# month and give Pohar Perme to ten years, then its estimates at 1, 5 and 10 years.
paths <- commandArgs(trailingOnly = TRUE)
source(paths[1])
suppressPackageStartupMessages(library(popEpi))
cases <- read_cases(paths[2])
cases$born <- as.Date(cases$birth_date)
cases$left <- cases$diagnosed + cases$days
rates <- with(read.csv(paths[3], check.names = FALSE), data.frame(sex = sex, per = `_year`, age = `_age`, haz = rate))
seconds <- system.time({
  lexis <- lexpand(cases[c("sex", "born", "diagnosed", "left", "status")], birth = born, entry = diagnosed, exit = left,
                   status = status)
  fit <- survtab(Surv(time = fot, event = lex.Xst) ~ 1, data = lexis, breaks = list(fot = seq(0, 10, 1 / 12)),
                 pophaz = rates, surv.type = "surv.rel", relsurv.method = "pp")
})[["elapsed"]]
cat(seconds, fit$r.pp[c(12, 60, 120)], "\n")
