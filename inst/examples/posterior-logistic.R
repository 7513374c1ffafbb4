# Logistic regression of a car's transmission on its weight, with N(0, 10^2) priors.
library(montekit)

signs <- 2 * mtcars$am - 1
log_joint <- function(intercept, slope) {
  eta <- outer(intercept, signs) + outer(slope, signs * mtcars$wt)
  rowSums(plogis(eta, log.p = TRUE)) + dnorm(intercept, sd = 10, log = TRUE) +
    dnorm(slope, sd = 10, log = TRUE)
}

# Markov chains give the means.
chains <- mc_metropolis(log_joint, start = c(intercept = 0, slope = 0), n = 2500)
print(chains)

# A t law fitted to their draws is a good proposal, and importance sampling adds the evidence.
posterior <- rv_custom(
  log_density = function(b) log_joint(b[, 1], b[, 2]), dim = 2, normalized = FALSE
)
fitted <- rv_mvt(unname(coef(chains)), unname(cov(as.matrix(chains))), df = 5)
centre <- mc_expect(identity, posterior, proposal = fitted)
print(centre)
print(c(log_evidence = centre$log_normalizer, se = centre$log_normalizer_se))

credible <- mc_quantile(function(b) b[, 2], posterior, c(0.025, 0.975), proposal = fitted)
print(credible)

# The chance that a car of 3,000 lb is a manual.
predictive <- mc_expect(function(b) plogis(b[, 1] + 3 * b[, 2]), posterior, proposal = fitted)
print(predictive)
