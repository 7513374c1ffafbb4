#include "estimate/adapted.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "dist/normal.h"

namespace mk {
namespace {

// The quantiles of the logistic law with the scale 1 + skew above 0 and 1 - skew below. It
// overwrites `u`.
void logistic_scores(double* u, size_t n, double skew, double* out) {
  for (size_t i = 0; i < n; ++i) {
    const double below = 2 * u[i] < 1 - skew ? 1 : 0;
    const double tail = std::abs(1 - below - u[i]);
    u[i] = 1 - 2 * below + skew;
    out[i] = (std::abs(u[i]) - tail) / tail;
  }
  kernels().log(out, n, out);
  kernels().product(u, out, n, out);
}

// Adds `sign` times the squared length of each row of `x` to `sums`.
void add_squares(Block x, size_t columns, double sign, double* sums, Workspace& workspace) {
  const Scratch squares(workspace, x.rows, 1);
  for (size_t j = 0; j < columns; ++j) {
    kernels().product(x.column(j), x.column(j), x.rows, squares.data);
    kernels().add_scaled(sums, 1, squares.data, sign, x.rows, sums);
  }
}

class MixturePoints : public Transform {
 public:
  explicit MixturePoints(NormalMixture mixture)
      : Transform(mixture.dim + (mixture.bounds.empty() ? 0 : 1), mixture.dim),
        mixture_(std::move(mixture)),
        size_(mixture_.parts[0].mean.size()) {}

  void apply(Block u, Block z, Workspace& workspace) const override {
    std::vector<std::vector<size_t>> members(mixture_.parts.size());
    const Scratch rest(workspace, u.rows, 1);
    for (size_t i = 0; i < u.rows; ++i) {
      size_t part = 0;
      for (const double bound : mixture_.bounds) part += u.data[i] >= bound ? 1 : 0;
      members[part].push_back(i);
      rest.data[i] = mixture_.parts[part].rest;
    }
    u = u.from_column(inputs() - outputs());
    for (size_t part = 0; part < members.size(); ++part) {
      if (!members[part].empty()) draw_part(part, members[part], u, z, workspace);
    }
    for (size_t j = size_; j < outputs(); ++j) {
      normal_quantile(u.column(j), u.rows, z.column(j));
      kernels().product(z.column(j), rest.data, u.rows, z.column(j));
    }
    if (mixture_.frame.size > 0) leave_frame(z, u, workspace);
  }

 private:
  // The coordinates in which the part has its own mean and covariance.
  void draw_part(size_t part, const std::vector<size_t>& rows, Block u, Block z,
                 Workspace& workspace) const {
    const std::vector<double>& skew = mixture_.parts[part].skew;
    const size_t n = rows.size();
    const Scratch own(workspace, n, size_);
    const Scratch scores(workspace, n, size_ + 1);
    for (size_t j = 0; j < size_; ++j) {
      for (size_t i = 0; i < n; ++i) own.column(j)[i] = u.column(j)[rows[i]];
      if (skew.empty()) {
        normal_quantile(own.column(j), n, scores.column(j));
      } else {
        logistic_scores(own.column(j), n, skew[j], scores.column(j));
      }
    }
    std::fill_n(scores.column(size_), n, 1.0);
    multiply_rows(scores, size_ + 1, mixture_.roots[part].data(), size_, own);
    for (size_t j = 0; j < size_; ++j) {
      for (size_t i = 0; i < n; ++i) z.column(j)[rows[i]] = own.column(j)[i];
    }
  }

  void leave_frame(Block z, Block spare, Workspace& workspace) const {
    const Frame& frame = mixture_.frame;
    const Scratch along(workspace, z.rows, frame.size);
    multiply_rows(z, outputs(), frame.left.data(), frame.size, along);
    multiply_rows(along, frame.size, frame.right.data(), outputs(), spare);
    for (size_t j = 0; j < outputs(); ++j) {
      kernels().add_scaled(z.column(j), 1, spare.column(j), -1, z.rows, z.column(j));
    }
  }

  NormalMixture mixture_;
  size_t size_;
};

class MixtureWeight : public Transform {
 public:
  explicit MixtureWeight(NormalMixture mixture)
      : Transform(mixture.dim, 1), mixture_(std::move(mixture)) {}

  void apply(Block z, Block weight, Workspace& workspace) const override {
    const size_t dim = inputs();
    const size_t size = mixture_.parts[0].mean.size();
    const Scratch squares(workspace, z.rows, 1);
    std::fill_n(squares.data, z.rows, 0.0);
    add_squares(z, dim, 1, squares.data, workspace);
    kernels().affine(squares.data, z.rows, -0.5, -kLogRootTwoPi * static_cast<double>(dim),
                     weight.data);

    const Scratch turned(workspace, z.rows, mixture_.frame.size);
    const bool turns = mixture_.frame.size > 0;
    if (turns) multiply_rows(z, dim, mixture_.frame.basis.data(), size, turned);
    const Block y = turns ? Block(turned) : z;
    if (size < dim) add_squares(y, size, -1, squares.data, workspace);
    const Scratch density(workspace, z.rows, 1);
    mixture_density(mixture_.parts, {y, size, size < dim ? squares.data : nullptr, dim},
                    density.data, nullptr);
    kernels().add_scaled(weight.data, 1, density.data, -1, z.rows, weight.data);
  }

 private:
  NormalMixture mixture_;
};

class ScoreUniforms : public Transform {
 public:
  ScoreUniforms(size_t dim, bool tails) : Transform(dim, dim), tails_(tails) {}

  void apply(Block z, Block u, Workspace& /*workspace*/) const override {
    // Beyond this a tail underflows.
    constexpr double kFurthest = 37;
    for (size_t j = 0; j < inputs(); ++j) {
      double* scores = z.column(j);
      const Range range = kernels().range(scores, z.rows);
      if (!range.finite || range.min < -kFurthest || range.max > kFurthest) {
        for (size_t i = 0; i < z.rows; ++i)
          scores[i] = std::clamp(scores[i], -kFurthest, kFurthest);
      }
      normal_tail(scores, z.rows, u.column(j));
      if (!tails_) kernels().tail_to_uniform(u.column(j), z.rows, u.column(j));
    }
  }

 private:
  bool tails_;
};

}  // namespace

TransformPtr make_mixture_points(NormalMixture mixture) {
  return std::make_shared<MixturePoints>(std::move(mixture));
}

TransformPtr make_mixture_weight(NormalMixture mixture) {
  return std::make_shared<MixtureWeight>(std::move(mixture));
}

TransformPtr make_score_uniforms(size_t dim, bool tails) {
  return std::make_shared<ScoreUniforms>(dim, tails);
}

}  // namespace mk
