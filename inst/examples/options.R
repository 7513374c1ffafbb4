# Calls on a stock that follows geometric Brownian motion for a year.
library(montekit)

spot <- 100
strike <- 100
rate <- 0.05
sigma <- 0.2
call <- function(price) exp(-rate) * pmax(price - strike, 0)

# The European call needs only the last price. Black and Scholes give 10.45058.
european <- mc_expect(call, rv_gbm(1, spot, rate, sigma), n = 1e5, design = "antithetic")
print(european)

# The Asian call is on the mean of 64 prices, and has no closed form.
times <- 1:64 / 64
asian_call <- function(x) call(rowMeans(x))
plain <- mc_expect(asian_call, rv_gbm(times, spot, rate, sigma), n = 2^16)
print(plain)

# The geometric mean is lognormal, so the call on it has one, and is a close control.
centre <- log(spot) + (rate - sigma^2 / 2) * mean(times)
spread <- sigma * sqrt(mean(outer(times, times, pmin)))
d <- (centre - log(strike)) / spread
known <- exp(-rate) * (exp(centre + spread^2 / 2) * pnorm(d + spread) - strike * pnorm(d))
geometric <- mc_control(function(x) call(exp(rowMeans(log(x)))), mean = known)

# Principal components put most of the variance in the first coordinates, where Sobol' points are
# most even.
paths <- rv_gbm(times, spot, rate, sigma, construction = "pca")
asian <- mc_expect(asian_call, paths, n = 2^16, design = "sobol", controls = geometric)
print(asian)
