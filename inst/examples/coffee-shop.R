# A coffee shop has 60 customers in a morning, about one a minute. Are they out sooner with two
# baristas who take 1.6 minutes a cup, or with one whose new machine takes 0.9?
library(montekit)

customers <- 60
morning <- rv_iid(rv("exp"), 2 * customers)

# The mean time in the shop. A row of `x` holds the gaps between arrivals, then the orders' sizes.
time_in_shop <- function(x, baristas, minutes) {
  now <- total <- first_free <- 0
  second_free <- if (baristas == 2) 0 else Inf
  for (i in seq_len(customers)) {
    now <- now + x[, i]
    done <- pmax(now, first_free) + minutes * x[, customers + i]
    total <- total + done - now
    first_free <- pmin(done, second_free)
    second_free <- pmax(done, second_free)
  }
  total / customers
}

# On separate mornings, the errors of the two estimates add up.
two <- mc_expect(time_in_shop, morning, baristas = 2, minutes = 1.6)
one <- mc_expect(time_in_shop, morning, baristas = 1, minutes = 0.9)
separate <- c(difference = one$estimate - two$estimate, se = sqrt(one$se^2 + two$se^2))
print(separate)

# With common random numbers both serve the same customers, and most of the luck cancels.
common <- mc_expect(function(x) time_in_shop(x, 1, 0.9) - time_in_shop(x, 2, 1.6), morning)
print(common)
