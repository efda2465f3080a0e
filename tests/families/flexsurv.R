# Rscript flexsurv.R, with flexsurv 2.3.2, writes flexsurv.csv.
suppressMessages(library(flexsurv))
lung <- transform(survival::lung, years = time / 365.25)
gbsg <- transform(survival::gbsg, years = rfstime / 365.25)
veteran <- transform(survival::veteran, years = time / 365.25)
months <- transform(lung, lower = floor(time / 30) * 30 + 1)
months$upper <- ifelse(months$status == 2, months$lower + 30, NA)

rows <- list()
record <- function(name, formula, data, dist, ...) {
  tight <- list(reltol = 1e-14, maxit = 10000)
  fit <- suppressWarnings(flexsurvreg(formula, data = data, dist = dist, control = tight, ...))
  # The default differences are too coarse for the last digits, so it is finished with finer ones.
  tight$ndeps <- rep(1e-6, fit$npars)
  start <- fit$res[, "est"]
  fit <- suppressWarnings(flexsurvreg(formula, data = data, dist = dist, control = tight, inits = start, ...))
  rows[[name]] <<- data.frame(
    name, term = c("llf", rownames(fit$res)), estimate = c(fit$loglik, fit$res[, "est"]),
    se = c(NA, fit$res[, "se"])
  )
}
record("gbsg gengamma", Surv(years, status) ~ hormon + nodes + age, gbsg, "gengamma")
record("gbsg genf", Surv(years, status) ~ hormon + nodes, gbsg, "genf")
record("gbsg gamma", Surv(years, status) ~ hormon + nodes + age, gbsg, "gamma")
record("lung genf", Surv(years, status) ~ sex, lung, "genf")
record("veteran genf", Surv(years, status) ~ karno, veteran, "genf")
record("veteran ancillary", Surv(years, status) ~ karno, veteran, "gengamma", anc = list(sigma = ~trt))
record("heart entry", Surv(start, stop, event) ~ age, survival::heart, "gengamma")
record("lung intervals", Surv(lower, upper, type = "interval2") ~ sex, months, "gengamma")
write.csv(do.call(rbind, rows), "flexsurv.csv", row.names = FALSE, quote = FALSE)
