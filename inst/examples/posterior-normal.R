# The mean of normal data with a known spread and a normal prior. The posterior is normal too, so
# each answer can be checked. Importance sampling needs only the prior times the likelihood.
library(montekit)

y <- sleep$extra[sleep$group == 2]
noise <- 2
prior_sd <- 3

log_joint <- function(mu) {
  likelihood <- colSums(dnorm(outer(y, mu, "-"), sd = noise, log = TRUE))
  likelihood + dnorm(mu, sd = prior_sd, log = TRUE)
}
posterior <- rv_custom(log_density = log_joint, normalized = FALSE)
wide <- rv("logis", location = mean(y), scale = 0.5)

centre <- mc_expect(identity, posterior, proposal = wide)
print(centre)

credible <- mc_quantile(identity, posterior, c(0.025, 0.975), proposal = wide)
print(credible)

# The chance that the next observation is negative.
predictive <- mc_expect(function(mu) pnorm(0, mu, noise), posterior, proposal = wide)
print(predictive)

# The evidence is the constant that the posterior lacks.
print(c(log_evidence = centre$log_normalizer, se = centre$log_normalizer_se))
