// Archimedean generators. The copula is psi(t_1 + ... + t_d), where psi(t_j) = u_j.
//
// Under strong dependence t leaves the range of a double, so everything is a function of log t.
// The derivatives are those of Hofert, Maechler and McNeil (2012), by recursions that do not
// cancel.
#ifndef MONTEKIT_COPULA_GENERATOR_H_
#define MONTEKIT_COPULA_GENERATOR_H_

#include <memory>

#include "dist/transform.h"

namespace mk {

enum class Archimedean { kClayton, kGumbel, kFrank, kJoe };

class CopulaGenerator {
 public:
  virtual ~CopulaGenerator() = default;

  // log t from a tail, and back.
  virtual double log_inverse(double tail) const = 0;
  virtual double tail(double log_t) const = 0;
  // The log of the size of a derivative of psi, of order 1 or more.
  virtual double log_derivative(size_t order, double log_t) const = 0;

  // Given `order` coordinates whose t sum to s, the next one exceeds t with probability
  // exp(-hazard). These map log t to the hazard, and back.
  double hazard(size_t order, double log_s, double log_t) const;
  virtual double invert_hazard(size_t order, double log_s, double target) const;

  // Of one row of tails. The step is the cdf of the last of them given the others, as a tail.
  double cdf(Block row, size_t dim) const;
  double log_density(Block row, size_t dim) const;
  double step(Block row, size_t dim) const;

  double log_total(Block row, size_t dim) const;
};

using GeneratorPtr = std::shared_ptr<const CopulaGenerator>;

// It will have derivatives up to `orders`. Independence is Gumbel's with theta = 1.
GeneratorPtr make_generator(Archimedean family, double theta, size_t orders);

// The inverse Rosenblatt map: from `given` coordinates and `drawn` uniforms to `drawn` more.
TransformPtr make_archimedean_extension(GeneratorPtr generator, size_t given, size_t drawn);

}  // namespace mk

#endif  // MONTEKIT_COPULA_GENERATOR_H_
