U <- rv("unif")
Z <- rv_iid(rv("norm"), 3)

unary <- c(
  "-", "+", "!", "abs", "sign", "sqrt", "exp", "expm1", "log", "log1p", "log2", "log10", "sin",
  "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "floor", "ceiling", "trunc",
  "round", "gamma", "lgamma", "dnorm", "pnorm", "qnorm", "plogis", "is.na", "is.finite",
  "as.integer"
)
binary <- c(
  "+", "-", "*", "/", "^", "%%", "%/%", "<", "<=", ">", ">=", "==", "!=", "&", "|", "&&", "||",
  "pmax", "pmin", "max", "min", "sum", "prod", "atan2"
)

test_that("each function agrees with R at edge values, on every vector path", {
  more <- expression(
    a^2, a^3, a^8, a^0.5, a^-1, 1 / a^3, 1 / -(a > 0), log(a, 2), log(a, base = 3),
    dnorm(a, 1, 2, TRUE),
    pnorm(a, 1, 2, FALSE), pnorm(a, log.p = TRUE), qnorm(a, 1, 2, FALSE), as.integer(a) * 46341L,
    as.integer(a) %/% 0L, dnorm(1, 0, a), pnorm(1, a), ifelse(a, 1, 2), if (a) 1 else 2
  )
  set.seed(1)
  on_each_path(function() {
    cases <- c(lapply(unary, function(name) call(name, quote(a))), more)
    results <- lapply(cases, function(code) {
      compare_rows(of_pair(shown(code)), cbind(edges, 1), "vector")
    })
    pairs <- matrix(sample(edges, 240, TRUE), ncol = 2)
    results <- c(results, lapply(binary, function(name) {
      compare_rows(of_pair(shown(call(name, quote(a), quote(b)))), pairs, "vector")
    }))
    expect_null(unlist(lapply(results, `[[`, "wrong")))
    expect_lte(sum(vapply(results, `[[`, 0, "kept") < 4), 1)
  })
})

test_that("random expressions agree with R, on every vector path", {
  # These magnify a last bit without bound.
  calm <- function(names) setdiff(names, c("sin", "cos", "tan", "%%"))
  grow <- function(depth) {
    if (depth == 0) return(sample(list(quote(a), quote(b), quote(a), 2, 0.5, 3L, TRUE, NA), 1)[[1]])
    switch(sample(c(1, 1, 2, 2, 2, 3), 1),
      call(sample(calm(unary), 1), grow(depth - 1)),
      call(sample(calm(binary), 1), grow(depth - 1), grow(sample(depth, 1) - 1)),
      call(sample(c("ifelse", "if"), 1), grow(depth - 1), grow(depth - 1), grow(depth - 1))
    )
  }
  set.seed(2)
  on_each_path(function() {
    results <- replicate(100, simplify = FALSE, {
      x <- matrix(sample(c(edges, rnorm(29))), ncol = 2)
      compare_rows(of_pair(grow(sample(2:3, 1))), x, "vector")
    })
    expect_null(unlist(lapply(results, `[[`, "wrong")))
    expect_gt(sum(vapply(results, `[[`, 0, "kept")), 1000)
  })
})

test_that("the vector functions are accurate at every position of a batch", {
  set.seed(3)
  x <- c(runif(700, -8, 8), runif(329, -2e5, 2e5))
  cases <- c(sin, cos, function(x) abs(x)^1.7, function(x) sqrt(abs(x)), function(x) pnorm(x / 1e4))
  on_each_path(function() {
    for (f in cases) {
      program <- translate_draws(f, list(dim = 1), "batch")$program
      expect_lt(max(abs(cpp_run_program(program, x, TRUE) / f(x) - 1)), 1e-13)
    }
  })
})

test_that("formulas, rows, constants and the user's own functions run natively", {
  w <- c(1, -2, 0.5)
  A <- matrix(1:6, 3)
  options <- list(strike = 0.2)
  bump <- function(z, by = 1, scale = 2 * by) scale * z + by
  expect_same_in_r(mc_expect(exp, U))
  expect_same_in_r(mc_expect(dnorm, U, sd = 2))
  expect_same_in_r(mc_expect(function(x, ...) stats::pnorm(x, ...), U, mean = 2))
  expect_same_in_r(mc_expect(~ pmax(bump(x, sc = 3) - bump(options$strike), 0), U))
  expect_same_in_r(mc_expect(~ cbind(first = x1, x2 * x3), Z, design = "antithetic"))
  expect_same_in_r(mc_expect(function(x) cos(sqrt(rowSums(x[, -1]^2))) + rowMeans(x), Z))
  expect_same_in_r(mc_expect(function(x) exp(x %*% A / 9), Z, design = "sobol"))
  expect_same_in_r(mc_prob(function(x) x %*% w > 1 & x[, 2] < 0, Z))
  expect_same_in_r(mc_expect(function(x) apply(x, 1, max), Z))
  expect_same_in_r(mc_expect(function(x) rowSums(cbind(x, 1)), Z))
  expect_same_in_r(mc_integrate(function(a, b) a * sin(b), c(0, 0), c(1, 2)))
  expect_same_in_r(mc_integrate(dnorm, -Inf, 1))
  expect_same_in_r(mc_quantile(exp, U, 0.3))
  expect_same_in_r(mc_expect(exp, U, proposal = rv("beta", 1.2, 1)))
  claims <- rv_joint(count = rv("pois", 20), size = rv("gamma", 2.5), copula = cop_t(0.3, df = 4))
  for (n in c(1000, 1e5)) expect_same_in_r(mc_expect(~ pmax(count * size - 100, 0), claims, n))
  control <- mc_control(~ cbind(b = x^2, a = x), c(a = 1 / 2, b = 1 / 3))
  fit <- expect_same_in_r(mc_expect(exp, U, controls = control))
  expect_output(print(summary(fit)), "`f` ran natively.*Control 1 ran natively")
})

test_that("code for one draw keeps its meaning", {
  w <- c(1, -2, 0.5)
  steps <- function(x) {
    if (x[1] > 5) stop("too large")
    total <- 0
    for (j in seq_along(x)) if (x[j] > 0) total <- total + log(x[j]) else total <- total - 1
    if (total > 0 && x[2] < 1) return(1)
    total
  }
  cases <- c(
    steps, function(x) max(x, 0), function(x) x * w, function(x) sum(cbind(x, 1)) > 6,
    function(x) max(cumsum(x)) - mean(diff(x)), function(x) t(x) %*% x, function(x) x[2],
    function(x) max(x[, 1], x[, 2]), function(x) c(low = all(x < 0), high = any(x > 1)),
    function(x) rowSums(x * w), function(x) ifelse(TRUE, x[1], 0), function(x) sapply(x, max, 0)
  )
  for (f in cases) expect_no_warning(expect_same_in_r(mc_expect(f, Z, 500)))
  set.seed(4)
  expect_message(fit <- mc_expect(~ max(x, 0.5), U, 1e6), "on a batch of draws.\n", fixed = TRUE)
  expect_within_se(fit, 5 / 8)
  expect_same_in_r(mc_expect(~ x / max(x), U, 500, vectorized = TRUE), "`max(x)`")
})

test_that("anything unknown runs in R, and the summary names it", {
  calls <- 0
  counted <- function(x) {
    calls <<- calls + 1
    x
  }
  price <- structure(2, class = "price")
  makeActiveBinding("moving", function() 2, environment())
  nest <- function(depth) Reduce(function(code, i) call("abs", code), seq_len(depth), quote(x))
  expect_same_in_r(mc_expect(~ besselJ(x, 0), U), "`besselJ(x, 0)`")
  expect_same_in_r(mc_expect(~ x + runif(length(x)), U), "ran in R")
  expect_same_in_r(mc_expect(counted, U), "<<-")
  expect_same_in_r(mc_expect(~ x * unclass(price), U), "class price")
  expect_same_in_r(mc_expect(~ x * moving, U), "`moving` can change")
  expect_same_in_r(mc_expect(as.function(list(x = NULL, nest(300))), U), "too deeply")
  expect_same_in_r(mc_expect(function(x) sum(x * 1:2e5), U, 20), "too long")
  expect_match(in_r(mc_expect(exp, U))$evaluation, "montekit.native = FALSE")
  # These differ from R's own functions only where the first draws do not fall.
  exp <- function(x) base::exp(x) + 100 * (x > 0.999)
  mean.numeric <- function(x, ...) x > 0.999 # nolint
  expect_same_in_r(mc_expect(~ exp(x), U, 1e5))
  expect_same_in_r(mc_expect(~ x * (mean(x) >= 1), U, 1e4), "`mean(x)`")
  late <- function(x, y = x) {
    x <- x * (x < 0.999)
    y
  }
  expect_same_in_r(mc_expect(late, U), "default of `y`")
})

test_that("a translation is used again only while its names mean the same", {
  share <- function(limit, below = `<`) {
    set.seed(7)
    mc_prob(function(x) below(x, limit), U, 1e5)
  }
  f <- function(x) abs(x) > 0.999
  for (limit in c(0.999, 0.99, 0.999)) expect_within_se(share(limit), limit)
  expect_within_se(share(0.001, `>`), 0.999)
  expect_within_se(mc_prob(f, U, 1e5), 0.001)
  abs <- function(x) x + 0.001
  expect_within_se(mc_prob(f, U, 1e5), 0.002)
})

test_that("a variable that other code changes during the run is read again", {
  level <- 0
  X <- rv_map(U, function(u) {
    if (length(u) > 500) level <<- 1
    u
  })
  level <- 0
  expect_gt(mc_expect(~ x + level, X, 1e4)$estimate, 1.4)
})

test_that("ties among discrete draws fall as they do in R", {
  dice <- rv_iid(rv_discrete(1:6), 3)
  for (k in 1:6) expect_same_in_r(mc_prob(~ log(x1) + exp(x2) >= log(k) + exp(2), dice, 2000))
  expect_same_in_r(mc_prob(~ rowSums(x) >= 10, dice))
  expect_same_in_r(mc_prob(~ rowSums(x / 10) >= 0.9, dice, 1e5), "ran")
  expect_same_in_r(mc_expect(~ floor(exp(log(x1))) + (x2^1.5 == 8) + x3 %% 2.5, dice))
})

test_that("a last bit decides no comparison and no pole, whatever the scale", {
  set.seed(8)
  B <- rv("binom", 30, 0.6)
  beyond <- pbinom(24:25, 30, 0.6, lower.tail = FALSE)
  expect_within_se(mc_prob(~ 2^x - 2^25 > 0, B, 1e5), beyond[2])
  expect_within_se(mc_prob(~ 2^x - (2^25 - 1) >= 1, B, 1e5), beyond[1])
  expect_within_se(mc_prob(~ 10^-x <= 1e-25, B, 1e5), beyond[1])
  rare <- rv_discrete(c(1, 3, 5), c(0.6, 0.002, 0.398))
  for (f in c(~ 1 / (2^x - 8), ~ log(abs(2^x - 8)), ~ 1 / log(2^x / 8), ~ (2^x - 8)^-2)) {
    expect_refused(mc_expect(f, rare), "not finite")
  }
  # Errors that a clip hides, or that would cancel each other.
  parts <- rv_iid(rv_discrete(c(0.1, 0.3, 0.6), c(0.9, 0.09, 0.01)), 3)
  for (f in c(~ pmax(1 - rowSums(x), 0) > 0, ~ pmin(rowSums(x), 1) < 1)) {
    expect_same_in_r(mc_prob(f, parts, 2e4), "ran")
  }
  put <- ~ pmax(100 - 100 * 1.01^x * (1 / 1.01)^(20 - x), 0) > 0
  expect_same_in_r(mc_prob(put, rv("binom", 20, 0.25), 2e4), "ran")
  counts <- rv_iid(rv("pois", 30), 4)
  expect_same_in_r(mc_prob(~ exp(x1) / exp(x2) - exp(x3) / exp(x4) > 0, counts, 2e4), "ran")
  # A t statistic, on resamples of which some are constant.
  resamples <- rv_iid(rv_discrete(c(0.1, 0.2, 0.7, 1.3, 2.9, 3.3, 4.1, 5.7, 6.1, 7.9)), 3)
  ratio <- function(x) {
    t <- rowMeans(x) / sqrt(rowMeans((x - rowMeans(x))^2))
    ifelse(is.finite(t), t, 0)
  }
  expect_same_in_r(mc_expect(ratio, resamples), "ran")
  # Tiny values and exact zeros are no ties.
  expect_same_in_r(mc_prob(~ exp(-60 * x) < 1e-20, U))
  expect_same_in_r(mc_prob(~ pmax(rowMeans(x) - 0.5, 0) > 0, Z))
  expect_same_in_r(mc_prob(~ pnorm(-45 * x) > 0, U))
  expect_same_in_r(mc_expect(function(x) prod(c(x / 1e200, 1e-200, 1e300)), U, 99), "ran")
})

test_that("a function that apply() calls sees one draw of the variables around it", {
  set.seed(9)
  spread <- function(x) apply(x, 1, function(r) mean((r - mean(x))^2))
  expect_within_se(suppressMessages(mc_expect(spread, Z)), 2 / 3)
  larger <- function(a, b) sapply(a, function(u) max(u, b))
  expect_within_se(suppressMessages(mc_expect(larger, rv_iid(U, 2))), 2 / 3)
  passed <- function(a, b) sapply(a, max, b)
  expect_within_se(suppressMessages(mc_expect(passed, rv_iid(U, 2))), 2 / 3)
  Y <- suppressMessages(rv_map(U, function(x) sapply(x, function(u) max(x - 0.5, 0))))
  expect_mean(mc_sample(Y, 2000), 1 / 8)
})

test_that("loops, assignments to elements and sapply() over numbers keep their meaning", {
  strikes <- c(-1, 0, 0.5)
  data <- c(2.1, 3.4, 1.9, 5)
  counts <- function(x) {
    up <- 0
    level <- 1
    for (i in rep(1:3, 8)) {
      if (x[i] > level) up <- up + 1 else level <- level * 0.9
    }
    up
  }
  path <- function(x) {
    s <- numeric(4)
    s[1] <- 1
    for (i in 1:3) s[i + 1] <- s[i] * exp(x[i] / 5)
    tail(s, 1) - sd(s) + var(head(s, -1))
  }
  floored <- function(x) {
    x[, 2] <- x[, 1] * 2
    x[x < 0] <- 0
    rowSums(x) / sd(data) + median(data)
  }
  tiers <- function(x) {
    if (x[1] < 0) fee <- 0 else if (x[1] > 2) fee <- 3 else fee <- 1
    if (x[2] < -1) 0 else fee
  }
  cases <- c(
    counts, tiers, path, floored, function(x) sapply(strikes, function(k) pmax(x[, 3] - k, 0)),
    function(x) sum(sapply(1:3, function(i) strikes[i] * x[i]^2))
  )
  for (f in cases) expect_no_warning(expect_same_in_r(mc_expect(f, Z, 500)))
  # `y` is the caller's own where neither branch sets it.
  y <- 5
  unset <- function(x) {
    if (x < 0.99) y <- 1
    if (x > 2) y <- 2
    y
  }
  expect_same_in_r(mc_expect(unset, U, 5000), "ran in R")
  square <- function(z) z^2
  swapped <- function(x) {
    if (x > 0.99) square <- function(z) 0.1
    if (x > 0.5) square(x) else 0
  }
  expect_same_in_r(mc_expect(swapped, U, 2000), "ran in R")
  recycled <- function(x) if (x > 0.99) sum(pmax(c(x, -x), c(0, -1, 2), rep(-3, 6))) else 0
  expect_same_in_r(mc_expect(recycled, U, 2000), "ran in R")
})

test_that("random programs with branches and loops agree with R", {
  value <- function() {
    sample(expression(a, b, s[1], s[2], 2, a + b, b * s[1], exp(a / 4), s[2] - a), 1)[[1]]
  }
  statement <- function(depth) {
    test <- call(sample(c("<", ">=", "=="), 1), value(), value())
    switch(if (depth == 0) sample(2, 1) else sample(6, 1),
      call("<-", sample(expression(a, b), 1)[[1]], value()),
      bquote(s[.(sample(2, 1))] <- .(value())),
      call("if", test, statement(depth - 1)),
      call("if", test, statement(depth - 1), statement(depth - 1)),
      call("{", statement(depth - 1), statement(depth - 1)),
      call("for", quote(i), quote(1:2), statement(depth - 1))
    )
  }
  set.seed(11)
  results <- replicate(60, simplify = FALSE, {
    code <- call("{", quote(s <- c(1, b)), statement(3), statement(2), statement(2),
                 quote(a + 3 * b + 7 * s[1] - s[2]))
    compare_rows(of_pair(code), matrix(sample(-2:2, 40, TRUE) + 0, ncol = 2), "vector")
  })
  expect_null(unlist(lapply(results, `[[`, "wrong")))
  expect_gt(sum(vapply(results, `[[`, 0, "kept")), 1000)
})

test_that("a formula of hundreds of terms is read", {
  set.seed(10)
  sum_of <- as.formula(paste("~", paste0("x", 1:300, collapse = " + ")))
  expect_within_se(expect_no_warning(mc_expect(sum_of, rv_iid(U, 300), 500)), 150)
})

test_that("warnings and errors are R's own, even from a rare draw", {
  set.seed(5)
  rare <- function(x) ifelse(x > 1e-4, log(x - 1e-4), 0)
  expect_match(capture_warnings(mc_expect(rare, U, 2e5)), "NaNs produced")
  suppressWarnings(expect_same_in_r(mc_expect(rare, U, 2e5)))
  overflow <- function(x) is.na((x > 0.9999) + .Machine$integer.max) + x
  expect_match(capture_warnings(mc_expect(overflow, U, 2e5)), "integer overflow")
  expect_refused(mc_expect(~ 1 / (x > 1e-4), U, 2e5), "not finite")
  expect_refused(mc_prob(~ (x > 0.5) + (x > 0.9999), U, 2e5), "must be an event")
  picky <- function(x) if (x > 0.9999) stop("too large") else x
  expect_error(suppressMessages(mc_expect(picky, U, 2e5)), "too large")
  unknown <- function(x) if ((x - 1e-4)^0.5 > 0.5) 1 else 0
  expect_error(suppressMessages(mc_expect(unknown, U, 2e5)), "missing value")
})

test_that("threads do not change a native result", {
  X <- rv_joint(a = rv("gamma", 2), b = rv("norm"))
  results <- lapply(1:3, function(threads) {
    set.seed(6)
    mc_expect(~ a * exp(b / 4), X, 3e5, threads = threads)[c("estimate", "se")]
  })
  expect_identical(results[[2]], results[[1]])
  expect_identical(results[[3]], results[[1]])
})

test_that("the core draws the paths of an SDE that R would", {
  rate <- 0.05
  models <- list(
    rv_sde(0:3, 1, ~ rate * x * cos(t), ~ 0.2 * x, steps = 4, construction = "bridge"),
    rv_sde(1, 1, function(t) t, function(x) sqrt(1 + x^2), "milstein", steps = 8),
    rv_sde(1, 1, 0.1, ~ 0.2 * x, "milstein", steps = 8, derivative = 0.2),
    rv_sde(1, 1, function(x, t) if (t < 0.5) max(x, 1) else -x, 1, steps = 4),
    rv_sde(1:2, c(s = 100, v = 0.04), ~ cbind(0.05 * s, 2 * (0.04 - v)),
           ~ sqrt(pmax(v, 0)) * cbind(s, 0.3), steps = 5, correlation = -0.7),
    rv_sde(1, c(a = 1, b = 2), ~ -x, c(b = 1, a = 3), steps = 3)
  )
  for (X in models) {
    expect_identical(suppressMessages(rv_sampler(X, 1))$spec$kind, "sde")
    expect_same_in_r(mc_sample(X, 203))
  }
  expect_same_in_r(mc_expect(~ pmax(s2 - 100, 0), models[[5]], 3000))
  # Paths that make R warn are left to R.
  X <- rv_sde(1, 3, ~ ifelse(x > 0, sqrt(x), 0), 2, steps = 8)
  suppressWarnings(expect_same_in_r(mc_expect(~ x, X, 5000)))
  X <- rv_sde(1, 3, 0, ~ sqrt(x), steps = 8)
  expect_refused(suppressWarnings(mc_sample(X, 1e4)), "returned NaN")
})

test_that("a coefficient that mixes the paths only at some times is caught at once", {
  drifts <- c(
    function(x, t) -x + ifelse(t > 0.85, 5 * x, 0), function(x, t) if (t > 0.85) max(x, 0) else -x
  )
  for (drift in drifts) expect_same_in_r(mc_sample(rv_sde(1, 1, drift, 1, steps = 20), 50))
})

test_that("native paths that would take an hour can be stopped", {
  rates <- seq(0.1, 5, length.out = 4000)
  X <- rv_sde(1, 0, function(x) -mean(tanh(x * rates)), 1, steps = 2e4)
  sampler <- suppressMessages(rv_sampler(X, 4096))
  expect_identical(sampler$spec$kind, "sde")
  on.exit(setTimeLimit())
  setTimeLimit(elapsed = 0.3, transient = TRUE)
  expect_error(cpp_sample(sampler$spec, iid_stage(X, 2048, c(1, 2)), 2L), "time limit")
})
