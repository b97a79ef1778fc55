# Writes expected.csv from the simulated sample.csv. Made with R 4.2.2 and survey 4.1-1.
library(survey)
sample <- read.csv("sample.csv", na.strings = "")
designs <- list(
  clusters = list(ids = ~psu, weights = ~weight),
  first_stage = list(ids = ~psu, weights = ~weight, fpc = ~count1),
  implied_weights = list(ids = ~ psu + ssu, fpc = ~ count1 + count2),
  fractions = list(ids = ~ psu + ssu, weights = ~weight, fpc = ~ fraction1 + fraction2),
  two_stages_no_fpc = list(ids = ~ psu + ssu, weights = ~weight),
  records = list(ids = ~1)
)
rows <- NULL
for (lonely in c("certainty", "adjust", "average")) for (name in names(designs)) {
  options(survey.lonely.psu = lonely)
  design <- do.call(svydesign, c(designs[[name]], list(strata = ~stratum, nest = TRUE, data = sample)))
  means <- svyby(~y, ~area, design, svymean, na.rm = TRUE)
  totals <- svyby(~y, ~area, design, svytotal, na.rm = TRUE)
  rows <- rbind(rows, data.frame(
    design = name, lonely, area = means$area, mean = means$y, mean_se = means$se, total = totals$y, total_se = totals$se
  ))
}
write.csv(rows, "expected.csv", row.names = FALSE, quote = FALSE)
