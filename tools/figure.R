# Draws the README's picture, with montekit installed. From the top of the checkout:
#   Rscript tools/figure.R
library(montekit)
set.seed(1)
png("man/figures/overview.png", width = 1200, height = 380, res = 96)
par(mfrow = c(1, 3), cex = 0.9, mar = c(3.3, 3.6, 2.2, 0.8), mgp = c(2.1, 0.6, 0), tcl = -0.3)

claims <- rv_joint(
  loss = rv("gamma", shape = 2.5), cost = rv("lnorm", 0, 0.4), copula = cop_gumbel(2)
)
plot(
  mc_sample(claims, 2048, design = "sobol"),
  pch = 20, cex = 0.5, col = "#0072B280", main = "Any margins, any copula", cex.main = 1
)

designs <- list(plain = list(), Sobol = list(design = "sobol"), lattice = list(design = "lattice"))
plot(mc_convergence(~ exp(rowMeans(x)), rv_iid(rv("unif"), 4), 2^(8:16), methods = designs))

plot(mc_perm_test(len ~ supp, data = ToothGrowth))
invisible(dev.off())
