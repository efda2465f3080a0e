# Rscript scores.R, with survival 3.8, prints the figures of test_judging.py.
library(survival)
show <- function(name, x) cat(name, format(x, digits = 12), "\n")
data <- transform(rotterdam, years = ceiling(dtime / 365.25), n = 1 + pid %% 3)
train <- data[data$pid %% 2 == 1, ]
test <- data[data$pid %% 2 == 0, ]
fit <- survreg(Surv(years, death) ~ nodes + grade, train)
test$lp <- predict(fit, test, type = "lp")
test$entry <- (test$years - 1) * (test$pid %% 4 == 0)
show("ties", concordance(Surv(years, death) ~ lp, test)$concordance)
show("weights", concordance(Surv(years, death) ~ lp, test, weights = n)$concordance)
show("entry", concordance(Surv(entry, years, death) ~ lp, test)$concordance)
for (time in c(5.5, 10.5)) {
  weight <- rttright(Surv(years, death) ~ 1, test, times = time)
  alive <- 1 - psurvreg(time, test$lp, fit$scale)
  show("brier", weighted.mean(((test$years > time) - alive)^2, weight))
}
