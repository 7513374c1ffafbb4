# Installs what is missing and the package, then runs its three main jobs on real data.
#   Rscript tools/demo.R
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
source(file.path(c(dirname(gsub("~+~", " ", script, fixed = TRUE)), "tools")[1], "setup.R"))
install_montekit()

library(montekit)
set.seed(1)
heading <- function(text) cat("\n==", text, "==\n")
print(mc_info())

heading("A t copula and t margins for the daily log returns of EuStockMarkets")
returns <- diff(log(EuStockMarkets))
dependence <- cop_fit(returns, "t")
print(dependence)
margins <- lapply(as.data.frame(returns), rv_fit, family = "t")
market <- rv_joint(margins, copula = dependence)
print(market)

loss <- function(x) 1 - rowMeans(exp(x))
excess <- function(x) pmax(loss(x) - 0.03, 0)

heading("The chance that an equal-weight portfolio loses over 3% in a day")
print(mc_prob(~ loss(x) > 0.03, market, n = 2^20))
print(mc_prob(~ loss(x) > 0.03, market, n = 2^20, design = "sobol", proposal = "adapt"))

heading("Its expected loss beyond 3%")
print(mc_expect(excess, market, n = 2^20))
print(mc_expect(excess, market, n = 2^20, design = "sobol", proposal = "adapt"))

heading("Does the supplement change tooth length?")
print(mc_perm_test(len ~ supp, data = ToothGrowth, B = 1e6))
