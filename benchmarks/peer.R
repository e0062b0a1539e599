# Shared by the R peers: a simulated case file and its life table, as relsurv takes them.
suppressPackageStartupMessages(library(relsurv))

read_cases <- function(path) {
  cases <- read.csv(path)
  cases$diagnosed <- as.Date(cases$diagnosis_date)
  cases$days <- pmax(as.numeric(as.Date(cases$exit_date) - cases$diagnosed), 1)
  cases$age_days <- as.numeric(cases$diagnosed - as.Date(cases$birth_date))
  cases
}

read_ratetable <- function(path) {
  popmort <- read.csv(path, check.names = FALSE)
  one_sex <- function(sex) with(popmort[popmort$sex == sex, ], tapply(prob, list(`_age`, `_year`), identity))
  transrate(one_sex(1), one_sex(2), yearlim = range(popmort$`_year`), int.length = 1)
}
