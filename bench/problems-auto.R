# The problems of bench/study-auto.R. Each is a list of:
#
#   estimator  the function to call, with its `arguments`
#   truth      from a closed form or from quadrature, never from montekit
#   by_hand    the least relative standard error that montekit 0.1.1 reaches at n = 2^16 with
#              "sobol", "lattice", "adapt" or mc_splitting(); absent if that was not measured
#   runs       the share of the study's runs that it gets, if it is slow
library(montekit)

integral <- function(h, from, to) {
  integrate(h, from, to, rel.tol = 1e-11, abs.tol = 0, subdivisions = 5000)$value
}
normal_mean <- function(h, from = -12, to = 12) integral(function(z) dnorm(z) * h(z), from, to)
gaussians <- function(d) rv_iid(rv("norm"), d)
unit_cube <- function(d) rv_iid(rv("unif"), d)
row_top <- function(x) x[cbind(seq_len(nrow(x)), max.col(x, "first"))]

problem <- function(estimator, truth, ..., by_hand = NA, runs = 1) {
  list(estimator = estimator, arguments = list(...), truth = truth, by_hand = by_hand, runs = runs)
}
event <- function(f, X, truth, ...) problem(mc_prob, truth, f = f, X = X, ...)
average <- function(f, X, truth, ...) problem(mc_expect, truth, f = f, X = X, ...)

# Structural reliability: the numbered problems of TNO's reliability challenge, as they are given in
# Baudin's otbenchmark. The values of RP8, RP25, RP38 and RP55 are reference values for that set.
reliability <- function() {
  load <- function(mean, sd) {
    sdlog <- sqrt(log(1 + sd^2 / mean^2))
    rv("lnorm", meanlog = log(mean) - sdlog^2 / 2, sdlog = sdlog)
  }
  frame <- rv_joint(c(rep(list(load(120, 12)), 4), list(load(50, 10), load(40, 8))))
  sizes <- c(350, 50.8, 3.81, 173, 9.38, 33.1, 0.036)
  stress <- function(x) {
    shared <- x[, 6] * (1 + 2 * x[, 7]) + x[, 4]
    above <- x[, 4] * (shared + 4 * x[, 5]) - 4 * x[, 5] * x[, 6] * x[, 7]^2
    x[, 1] * x[, 2]^3 * above / (2 * x[, 3]^3 * x[, 4] * x[, 5] * shared)
  }
  four <- function(v) 2 * pnorm(-3 - 0.2 * v^2)
  list(
    RP8 = event(~ x1 + 2 * x2 + 2 * x3 + x4 - 5 * x5 - 5 * x6 < 0, frame, 7.8979e-4,
                by_hand = 0.0033),
    RP22 = event(~ (x1 + x2) / sqrt(2) - 0.1 * (x1 - x2)^2 > 2.5, gaussians(2),
                 normal_mean(function(v) pnorm(-2.5 - 0.2 * v^2)), by_hand = 0.0019),
    RP25 = event(~ pmax(x1^2 + 16 - 8 * x2, 32 + x2 - 16 * x1) < 0, gaussians(2), 4.1485663e-5,
                 by_hand = 0.0022),
    RP31 = event(~ x2 - 256 * x1^4 > 2, gaussians(2),
                 normal_mean(function(v) pnorm(-2 - 256 * v^4), -1, 1), by_hand = 0.0019),
    RP33 = event(~ x1 + x2 + x3 > sqrt(27) | x3 > 3, gaussians(3),
                 1 - normal_mean(function(v) pnorm(sqrt(27) - v, 0, sqrt(2)), to = 3),
                 by_hand = 0.005),
    RP38 = event(function(x) stress(x) > 155900, rv_mvnorm(sizes, diag((sizes / 10)^2)), 8.051e-3,
                 by_hand = 0.0028),
    RP54 = event(~ rowSums(x) < 8.951, rv_iid(rv("exp"), 20), pgamma(8.951, 20), by_hand = 0.075),
    RP55 = event(
      ~ pmin(0.2 + 0.6 * (x1 - x2)^4 - abs(x1 - x2) / sqrt(2), sqrt(12.5) - 2.2 - abs(x1 - x2)) < 0,
      rv_iid(rv("unif", -1, 1), 2), 0.56001443, by_hand = 0.00088
    ),
    RP75 = event(~ x1 * x2 > 3, gaussians(2), 2 * normal_mean(function(v) pnorm(-3 / v), 0),
                 by_hand = 0.006),
    RP107 = event(~ rowSums(x) > sqrt(250), gaussians(10), pnorm(-5), by_hand = 0.0042),
    RP110 = event(
      ~ pmin(ifelse(x1 > 3.5, 4 - x1, 0.85 - x1 / 10), ifelse(x2 > 2, 0.5 - x2 / 10, 2.3 - x2)) < 0,
      gaussians(2), pnorm(-4) + pnorm(4) * pnorm(-5), by_hand = 0.0045
    ),
    four_branch = event(
      ~ pmin(3 + (x1 - x2)^2 / 10 - abs(x1 + x2) / sqrt(2), sqrt(24.5) - abs(x1 - x2)) < 0,
      gaussians(2), 2 * pnorm(-3.5) + normal_mean(four, -3.5, 3.5), by_hand = 0.011
    ),
    R_S = event(~ x1 < x2, rv_mvnorm(c(4, 2)), pnorm(-sqrt(2)), by_hand = 0.0016)
  )
}

# One member of each of Genz's (1984) six families. All but one are products of single integrals.
genz <- function(d, by_hand = rep(NA, 6)) {
  slopes <- function(total) total * prop.table(0.2 + (0.7548777 * 1:d) %% 1)
  peak <- 0.1 + 0.8 * (0.618034 * 1:d) %% 1
  product <- function(total, factor) {
    a <- slopes(total)
    side <- function(j) {
      h <- function(t) factor(t, a[j], peak[j], j)
      integral(h, 0, peak[j]) + integral(h, peak[j], 1)
    }
    f <- function(x) Reduce(`*`, lapply(1:d, function(j) factor(x[, j], a[j], peak[j], j)))
    average(f, unit_cube(d), prod(sapply(1:d, side)))
  }
  wave <- slopes(6)
  corner <- slopes(2.2)
  vertices <- as.matrix(expand.grid(rep(list(0:1), d)))
  members <- list(
    oscillatory = average(
      function(x) cos(2 * pi * peak[1] + c(x %*% wave)), unit_cube(d),
      Re(exp(2i * pi * peak[1]) * prod((exp(1i * wave) - 1) / (1i * wave)))
    ),
    product_peak = product(18, function(t, a, u, j) 1 / (1 / a^2 + (t - u)^2)),
    corner_peak = average(
      function(x) 1 / (1 + c(x %*% corner))^(d + 1), unit_cube(d),
      sum((-1)^rowSums(vertices) / (1 + vertices %*% corner)) / prod(1:d * corner)
    ),
    gaussian = product(15.2, function(t, a, u, j) exp(-(a * (t - u))^2)),
    continuous = product(16.1, function(t, a, u, j) exp(-a * abs(t - u))),
    discontinuous = product(16.4, function(t, a, u, j) exp(a * t) * (j > 2 | t < u))
  )
  members <- Map(function(member, se) replace(member, "by_hand", se), members, by_hand)
  setNames(members, paste("genz", names(members), d, sep = "_"))
}

# Narrow normal peaks on the diagonal of the cube (Lepage 1978, 2021).
lepage <- function(d, places, by_hand) {
  sd <- sqrt(0.005)
  f <- function(x) {
    total <- 0
    for (place in places) total <- total + exp(-rowSums((x - place)^2) / (2 * sd^2))
    total / length(places) / (2 * pi * sd^2)^(d / 2)
  }
  inside <- pnorm((1 - places) / sd) - pnorm(-places / sd)
  average(f, unit_cube(d), mean(inside^d), by_hand = by_hand)
}

# E max(sum(w * S) - strike, 0) for a geometric Brownian motion S from 1, with equal steps. Going
# back from the last step, each partial sum is a growth factor times (its weight + the later sum),
# so its density follows by quadrature (Carverhill and Clewlow 1990).
asian_price <- function(w, strike, rate, sigma, step) {
  sd <- sigma * sqrt(step)
  drift <- rate * step - sd^2 / 2
  y <- seq(log(min(w)) - 10 * sd, 8 * sd * sqrt(length(w)), by = sd / 3)
  mass <- dnorm(y, log(w[length(w)]) + drift, sd) * sd / 3
  for (weight in rev(w[-c(1, length(w))])) {
    live <- mass > 1e-20
    growth <- outer(y, log(weight + exp(y[live])), "-")
    mass <- c(dnorm(growth, drift, sd) %*% mass[live]) * sd / 3
  }
  forward <- (w[1] + exp(y)) * exp(rate * step)
  d1 <- log(forward / strike) / sd + sd / 2
  sum(mass * (forward * pnorm(d1) - strike * pnorm(d1 - sd)))
}

# Cases of Linetsky (2004), with spot and strike 2, averaged by the trapezoid rule on 64 steps.
linetsky <- function(rate, sigma, years, by_hand) {
  w <- c(rep(2, 63), 1) / 128
  discount <- exp(-rate * years)
  average(
    function(x) discount * pmax(c(x %*% w) + 1 / 64 - 2, 0),
    rv_gbm(years * 1:64 / 64, 2, rate, sigma, construction = "pca"),
    2 * discount * asian_price(w, 1 - 1 / 128, rate, sigma, years / 64), by_hand = by_hand
  )
}

asian_increments <- function() {
  payoff <- function(x) {
    level <- total <- 0
    for (j in 1:32) {
      level <- level + 0.03 / 32 + 0.2 / sqrt(32) * x[, j]
      total <- total + exp(level)
    }
    100 * exp(-0.05) * pmax(total / 32 - 1, 0)
  }
  price <- 100 * exp(-0.05) * asian_price(rep(1 / 32, 32), 1, 0.05, 0.2, 1 / 32)
  average(payoff, gaussians(32), price)
}

orthant <- function(d, rho, ...) {
  truth <- normal_mean(function(v) pnorm(v * sqrt(rho / (1 - rho)))^d)
  event(function(x) row_top(-x) < 0, rv_mvnorm(0, (1 - rho) * diag(d) + rho), truth, ...)
}

# A portfolio after Glasserman and Li (2005), with one factor of loading 0.5. Given the factor, the
# law of the loss follows by convolution.
credit <- function(loans, limit, ...) {
  barrier <- -qnorm((1 + sin(16 * pi * 1:loans / loans)) / 100)
  size <- ceiling(5 * 1:loans / loans)^2
  beyond <- function(factor) {
    chance <- pnorm((factor / 2 - barrier) / sqrt(0.75))
    law <- c(1, numeric(limit))
    for (i in 1:loans) {
      law <- law * (1 - chance[i]) + c(numeric(size[i]), head(law, -size[i])) * chance[i]
    }
    max(1 - sum(law), 0)
  }
  factors <- seq(0, 8, by = 0.05)
  loss <- function(x) c(size %*% (t(x[, 1] / 2 + sqrt(0.75) * x[, -1, drop = FALSE]) > barrier))
  truth <- 0.05 * sum(dnorm(factors) * sapply(factors, beyond))
  event(function(x) loss(x) > limit, gaussians(loans + 1), truth, ...)
}

evidence <- function(log_density, d, truth, ..., runs = 1) {
  X <- rv_custom(log_density = log_density, dim = d, normalized = FALSE, ...)
  problem(mc_normalizer, truth, X = X, runs = runs)
}

# The first logistic model of Friel and Wyse (2012). Its evidence comes from a Gauss-Hermite rule
# with 7 nodes on each axis of the normal approximation.
pima <- function() {
  women <- rbind(MASS::Pima.tr, MASS::Pima.te)
  covariates <- cbind(1, scale(women[c("npreg", "glu", "bmi", "ped")]))
  ill <- women$type == "Yes"
  log_density <- function(b) {
    eta <- tcrossprod(b, covariates)
    c(eta %*% ill) - rowSums(log1p(exp(pmin(eta, 30))) + pmax(eta - 30, 0)) -
      rowSums(b^2) / 200 - 2.5 * log(200 * pi)
  }
  model <- glm(ill ~ covariates - 1, family = binomial)
  jacobi <- matrix(0, 7, 7)
  jacobi[cbind(2:7, 1:6)] <- sqrt(1:6)
  rule <- eigen(jacobi, symmetric = TRUE)
  nodes <- as.matrix(expand.grid(rep(list(1:7), 5)))
  z <- matrix(rule$values[nodes], ncol = 5)
  root <- chol(vcov(model))
  terms <- log_density(sweep(z %*% root, 2, coef(model), "+")) - rowSums(dnorm(z, log = TRUE)) +
    rowSums(matrix(log(rule$vectors[1, nodes]^2), ncol = 5)) + sum(log(diag(root)))
  evidence(log_density, 5, max(terms) + log(sum(exp(terms - max(terms)))), runs = 0.2)
}

# Two narrow modes of unequal mass, a case that was reported to PyMC.
two_modes <- function(x) {
  bump <- function(at) -50 * rowSums((x - at)^2) - 2 * log(0.02 * pi)
  top <- pmax(bump(0.5), bump(-0.5))
  top + log(0.1 * exp(bump(0.5) - top) + 0.9 * exp(bump(-0.5) - top))
}

stop_loss <- function(shape, at) {
  shape * pgamma(at, shape + 1, lower.tail = FALSE) - at * pgamma(at, shape, lower.tail = FALSE)
}

own <- function() {
  direction <- sin(1:1000) / sqrt(sum(sin(1:1000)^2))
  list(
    asian_increments = asian_increments(),
    kinked_1 = average(
      ~ pmax(x - 4, 0), rv("gamma", 3), stop_loss(3, 4),
      proposal = rv("gamma", 3, scale = 1.5), controls = mc_control(identity, 3)
    ),
    kinked_5 = average(
      ~ pmax(rowSums(x) - 8, 0), rv_iid(rv("exp"), 5), stop_loss(5, 8),
      proposal = rv_iid(rv("exp", 0.6), 5), controls = mc_control(rowSums, 5)
    ),
    kinked_far = average(
      ~ pmax(rowSums(x) - 20, 0), rv_iid(rv("exp"), 5), stop_loss(5, 20),
      controls = mc_control(rowSums, 5)
    ),
    two_tails = problem(mc_quantile, -qnorm(5e-7), f = abs, X = rv("norm"), probs = 1 - 1e-6),
    any_of_10 = event(~ row_top(x) > 4.5, gaussians(10), 1 - pnorm(4.5)^10, runs = 0.5),
    any_of_100 = event(~ row_top(x) > 5, gaussians(100), 1 - pnorm(5)^100, runs = 0.5),
    heads_200 = event(
      ~ rowSums(x) >= 140, rv_iid(rv("binom", 1, 0.5), 200), pbinom(139, 200, 0.5, FALSE),
      runs = 0.3
    ),
    shell_10 = event(~ rowSums(x^2) > 50, gaussians(10), pchisq(50, 10, lower.tail = FALSE)),
    poisson_sum = event(~ rowSums(x) >= 45, rv_iid(rv("pois", 3), 6), ppois(44, 18, FALSE)),
    plane_1000 = event(
      function(x) c(x %*% direction) > 5, gaussians(1000), pnorm(-5), runs = 0.1
    ),
    banana = evidence(
      function(x) -x[, 1]^2 / 200 - (x[, 2] + 0.03 * x[, 1]^2 - 3)^2 / 2, 2, log(20 * pi)
    )
  )
}

problems <- c(
  reliability(), genz(5, c(6.3e-6, 1.1e-4, 6.6e-5, 2.6e-4, 2.2e-4, 2.3e-3)),
  list(
    lepage_one_4 = lepage(4, 1 / 2, 0.00034), lepage_two_4 = lepage(4, c(1, 2) / 3, 0.0034),
    lepage_two_9 = lepage(9, c(1, 2) / 3, 0.014),
    lepage_three_8 = lepage(8, c(0.23, 0.39, 0.74), 0.013),
    asian_1 = linetsky(0.02, 0.1, 1, 3.3e-5), asian_3 = linetsky(0.0125, 0.25, 2, 7.5e-5),
    asian_5 = linetsky(0.05, 0.5, 1, 1.4e-4), asian_7 = linetsky(0.05, 0.5, 2, 1.9e-4),
    orthant_20 = orthant(20, 0.5, by_hand = 0.0064),
    orthant_20_independent = orthant(20, 0, by_hand = 0.27),
    # A case that was reported to OpenTURNS.
    paraboloid_5 = event(
      ~ x1 - x2^2 - x3^2 - x4^2 - x5^2 > 3.5, gaussians(5),
      normal_mean(function(v) pchisq(v - 3.5, 4), 3.5), by_hand = 0.2
    ),
    credit_100 = credit(100, 400, by_hand = 0.14, runs = 0.4),
    credit_1000 = credit(1000, 4000, runs = 0.1),
    pima = pima(), two_modes = evidence(two_modes, 4, 0, lower = -2, upper = 2)
  ),
  own()
)
