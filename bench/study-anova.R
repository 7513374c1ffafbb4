# The size of mc_anova(): the share of null data sets in which the term `a` is rejected at 5%. A
# rejection is silent if it comes with no warning, and at most 7% of runs may be so. The "sound"
# cases meet every assumption. At most 5% of their runs may warn. Those of 15 to 20 rows miss that
# aim: they warn mostly when the real effect of the covariate `z` is only just significant.
#
#   Rscript bench/study-anova.R [data sets] [pattern of the cases' names]
library(montekit)
options(montekit.threads = 1)
arguments <- commandArgs(trailingOnly = TRUE)
runs <- if (length(arguments) > 0) as.numeric(arguments[1]) else 2000
pattern <- if (length(arguments) > 1) arguments[2] else ""
source("bench/grid.R")

# Each law has mean 0 and variance 1.
noise <- function(n, law = "normal") {
  switch(law,
    normal = rnorm(n), exp = rexp(n) - 1, t3 = rt(n, 3) / sqrt(3),
    lognormal = (rlnorm(n) - exp(0.5)) / sqrt(exp(2) - exp(1))
  )
}

# The errors have the standard deviation abs(a)^power, and the covariate `z` is related to `a`.
slope <- function(n, x = "normal", errors = "normal", power = 0, robust = TRUE, ar = 0) {
  series <- function(law) c(stats::filter(noise(n + 50, law), ar, "recursive"))[-(1:50)]
  a <- series(x)
  z <- a + rnorm(n)
  y <- 2 * z + abs(a)^power * series(errors)
  mc_anova(y ~ a + z, list(y = y, a = a, z = z), robust = robust, B = 199)
}

# The first group has the standard deviation `sd`.
groups <- function(n, sd = 1, errors = "normal", robust = TRUE, blocks = 1) {
  a <- factor(rep(rep(seq_along(n), n), blocks))
  block <- rep(seq_len(blocks), each = sum(n))
  z <- rnorm(length(a)) + (a == 1)
  y <- z + block + noise(length(a), errors) * ifelse(a == 1, sd, 1)
  data <- list(y = y, a = a, z = z)
  mc_anova(y ~ a + z, data, robust = robust, blocks = if (blocks > 1) block, B = 199)
}

crossed <- function(n, sd = 1, type = "II") {
  a <- factor(rep(c(1, 2, 1, 2), n))
  b <- factor(rep(c(1, 1, 2, 2), n))
  y <- 3 * (b == 2) + rnorm(sum(n)) * rep(c(sd, 1, 1, 1), n)
  mc_anova(y ~ a * b, list(y = y, a = a, b = b), type = type, B = 199)
}

# Each of the eight treatments is in half of the blocks, as in `npk`.
factorial <- function(robust) {
  data <- data.frame(a = npk$N, b = npk$P, c = npk$K, block = npk$block)
  data$y <- rnorm(6)[data$block] + 2 * (data$b == 1) + rnorm(24)
  mc_anova(y ~ (a + b + c)^2 | block, data, robust = robust, B = 199)
}

# `treated` is the share of clusters that get `a`; if it is 0, `a` varies within them. The treated
# clusters have the standard deviation `sd`. With `uneven`, sizes range from 2 to 40.
clustered <- function(count, treated = 0, uneven = FALSE, sd = 1, errors = "normal", wild = FALSE,
                      robust = TRUE) {
  sizes <- if (uneven) sample(round(2 * 20^ppoints(count, 1))) else rep(8, count)
  id <- rep(seq_len(count), sizes)
  shared <- function(law = "normal") (noise(count, law)[id] + noise(length(id), law)) / sqrt(2)
  a <- if (treated > 0) as.numeric(id <= treated * count) else shared()
  z <- shared() + a
  y <- z + shared(errors) * if (treated > 0) sd^a else abs(a)^(sd > 1)
  data <- list(y = y, a = a, z = z)
  mc_anova(y ~ a + z, data, clusters = id, wild = wild, robust = robust, B = 199)
}

points <- function(n, sd = 1, dim = 5, covariate = FALSE, robust = TRUE, errors = "normal") {
  a <- factor(rep(seq_along(n), n))
  z <- rnorm(sum(n)) + (a == 1)
  y <- matrix(noise(sum(n) * dim, errors), sum(n)) * ifelse(a == 1, sd, 1)
  if (covariate) return(mc_anova(d ~ a + z, list(d = dist(y + z), a = a, z = z), B = 199))
  mc_anova(d ~ a, list(d = dist(y, "manhattan"), a = a), robust = robust, B = 199)
}

plots <- function(count, between) {
  id <- rep(seq_len(count), each = 4)
  factors <- list(factor(id %% 2), gl(4, 1, 4 * count))
  data <- stats::setNames(if (between) factors else rev(factors), c("a", "b"))
  data$y <- matrix(rnorm(3 * count), count)[id, ] + rnorm(12 * count) + (data$b == 1)
  mc_anova(dist(y) ~ a + b, data, clusters = id, B = 199)
}

fits <- function(n, family) {
  data <- data.frame(a = rnorm(n), z = rnorm(n))
  data$y <- if (family == "poisson") rpois(n, exp(data$z / 2)) else rbinom(n, 1, plogis(data$z))
  smaller <- glm(y ~ z, family, data)
  mc_anova(smaller, glm(y ~ z + a, family, data), B = 199, stopping = stop_exceedances(10))
}

unbalanced <- list(c(5, 25), c(10, 40), c(8, 20, 30), c(5, 10, 15, 20, 25))
add_cases("sound, slope", slope, n = c(15, 50), robust = c(TRUE, FALSE))
add_cases("sound, groups", groups, n = list(c(10, 10), c(10, 40)), robust = c(TRUE, FALSE))
add_cases("sound, blocks", groups, n = list(c(1, 1), c(3, 5)), blocks = 10)
add_cases("sound, factorial", factorial, robust = c(TRUE, FALSE))
add_cases("sound, clusters", clustered, count = c(8, 15, 30), treated = c(0, 0.5))
add_cases("sound, distances", points, n = list(c(10, 30)), covariate = c(FALSE, TRUE))
add_cases("sound, split plot", plots, count = 10, between = c(TRUE, FALSE))
add_cases("sound, two fits", fits, n = 20, family = c("poisson", "binomial"))
add_cases("unequal errors", slope, n = c(20, 50, 200), power = 1, robust = c(TRUE, FALSE))
add_cases("skewed errors", slope, n = c(20, 50), errors = c("exp", "lognormal"), power = 0:1)
add_cases("leverage", slope, n = c(20, 50, 200), x = c("t3", "lognormal"), power = 0:1)
add_cases("unbalanced", groups, n = unbalanced, sd = c(2, 4), robust = c(TRUE, FALSE))
add_cases("unbalanced", groups, n = list(c(2, 20), c(3, 30)), sd = 3)
add_cases("unbalanced, skewed", groups, n = unbalanced[2:3], sd = c(1, 3), errors = "exp")
add_cases("unbalanced, crossed", crossed, n = list(c(5, 10, 15, 20)), sd = 3, type = c("II", "III"))
add_cases("unbalanced, blocks", groups, n = list(c(1, 3)), blocks = 10, sd = 3)
add_cases("serial", slope, n = c(30, 100), ar = c(0.4, 0.8))
add_cases("clusters", clustered, count = c(8, 15, 30), treated = c(0, 0.25, 0.5), uneven = TRUE,
          sd = c(1, 2))
add_cases("clusters, skewed", clustered, count = c(8, 30), treated = c(0, 0.25), errors = "exp")
add_cases("clusters, wild", clustered, count = c(8, 15, 30), treated = 0.25, sd = 2, wild = TRUE)
add_cases("clusters, classical", clustered, count = 12, treated = c(0, 0.25), sd = 2,
          robust = FALSE)
add_cases("distances", points, n = list(c(10, 30), c(5, 10, 20)), sd = 2, robust = c(TRUE, FALSE))
add_cases("distances", points, n = list(c(10, 30)), sd = c(1.2, 2), covariate = TRUE)
add_cases("distances", points, n = list(c(10, 30)), sd = 2, errors = "exp")

error <- sqrt(0.05 * 0.95 / runs)
cat(sprintf("%d data sets a case; a share of 5%% has standard error %.2f%%\n", runs, 100 * error))
cat(sprintf("\n%-76s %8s %8s %8s\n", "case", "rejects", "warns", "silently"))
failed <- 0
for (name in grep(pattern, names(cases), value = TRUE)) {
  set.seed(match(name, names(cases)))
  outcomes <- replicate(runs, {
    test <- suppressWarnings(do.call(cases[[name]]$test, cases[[name]]$values))
    c(test$p.value[["a"]] <= 0.05, length(test$warnings) > 0)
  })
  shares <- c(rowMeans(outcomes), mean(outcomes[1, ] & !outcomes[2, ]))
  excess <- c(shares[3] - 0.07, if (startsWith(name, "sound")) shares[2] - 0.05)
  failed <- failed + any(excess > 3 * error)
  cat(sprintf("%-76s", name), sprintf("%7.1f%%", 100 * shares), if (any(excess > 3 * error)) "FAIL")
  cat("\n")
}
cat("\n", failed, " failed\n", sep = "")
if (failed > 0) quit(status = 1)
