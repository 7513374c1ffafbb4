// The draws and weights of an adapted proposal (R/estimate-adapt-mixture.R), as transforms.
#ifndef MONTEKIT_ESTIMATE_ADAPTED_H_
#define MONTEKIT_ESTIMATE_ADAPTED_H_

#include "estimate/normals.h"

namespace mk {

// The rotation I - left * right, whose first `size` axes are the columns of `basis`. With a size of
// 0 it does nothing.
struct Frame {
  size_t size = 0;
  std::vector<double> left;
  std::vector<double> right;
  std::vector<double> basis;
};

struct NormalMixture {
  size_t dim = 0;
  std::vector<NormalPart> parts;
  // For each part, the inverse of its whitener with its mean as a further row.
  std::vector<std::vector<double>> roots;
  // The sums of the first shares, for all parts but the last.
  std::vector<double> bounds;
  Frame frame;
};

// From uniforms to the mixture's points. If it has several parts, the first uniform picks one.
TransformPtr make_mixture_points(NormalMixture mixture);

// From points to the log of the standard normal density over that of the mixture.
TransformPtr make_mixture_weight(NormalMixture mixture);

// From normal scores to their tails, or else to plain uniforms. Neither is ever 0 or 1.
TransformPtr make_score_uniforms(size_t dim, bool tails);

}  // namespace mk

#endif  // MONTEKIT_ESTIMATE_ADAPTED_H_
