#include "estimate/normals.h"

#include <algorithm>
#include <cmath>

#include "simd/kernels.h"

namespace mk {
namespace {

// Short strips of rows stay in cache however many columns there are.
constexpr size_t kStrip = 128;

// A strip of the rows of a matrix, and its product with a factor.
class Strip {
 public:
  Strip(size_t inputs, size_t outputs)
      : inputs_(inputs),
        outputs_(outputs),
        x_(kStrip * inputs),
        product_(kStrip * outputs),
        panel_(16 * inputs) {}

  void load(Block x) {
    rows_ = x.rows;
    for (size_t j = 0; j < inputs_; ++j) std::copy_n(x.column(j), rows_, &x_[j * kStrip]);
  }

  Block times(const double* factor) {
    kernels().multiply(x_.data(), kStrip, rows_, inputs_, factor, outputs_, false, panel_.data(),
                       product_.data(), kStrip);
    return {product_.data(), rows_, kStrip};
  }

 private:
  size_t inputs_;
  size_t outputs_;
  size_t rows_ = 0;
  std::vector<double> x_;
  std::vector<double> product_;
  std::vector<double> panel_;
};

// The next three take whole strips, even past the last row, as a fixed length lets the compiler use
// vectors.
void fold(double* __restrict t, double skew, double* __restrict term) {
  const double above = -1 / (1 + skew);
  const double below = 1 / (1 - skew);
  for (size_t i = 0; i < kStrip; ++i) {
    const double up = t[i] * above;
    const double down = t[i] * below;
    const double exponent = up < down ? up : down;
    term[i] += exponent;
    t[i] = exponent;
  }
}

void keep_larger(double* __restrict top, const double* __restrict term) {
  for (size_t i = 0; i < kStrip; ++i) top[i] = top[i] > term[i] ? top[i] : term[i];
}

// The floor keeps the exponentials out of the slow subnormal range.
void subtract(double* __restrict term, const double* __restrict top) {
  for (size_t i = 0; i < kStrip; ++i) {
    const double gap = term[i] - top[i];
    term[i] = gap > -100 ? gap : -100;
  }
}

// Both add the log densities of the columns of `white`, which they overwrite, to `term`. The
// normal's constant is left out.
void add_normal(Block white, size_t size, double* term) {
  for (size_t j = 0; j < size; ++j) {
    kernels().product(white.column(j), white.column(j), white.rows, white.column(j));
    kernels().add_scaled(term, 1, white.column(j), -0.5, white.rows, term);
  }
}

void add_logistic(Block white, const std::vector<double>& skew, double* term) {
  const size_t size = skew.size();
  const Kernels& k = kernels();
  const size_t rows = white.rows;
  // The density is e / (1 + e)^2 for e = exp(-|t|). A product of many 1 + e needs only one log.
  constexpr size_t kFactors = 512;
  double product[kStrip];
  for (size_t first = 0; first < size; first += kFactors) {
    std::fill_n(product, rows, 1.0);
    for (size_t j = first; j < std::min(first + kFactors, size); ++j) {
      double* t = white.column(j);
      fold(t, skew[j], term);
      k.exp(t, rows, t);
      k.affine(t, rows, 1, 1, t);
      k.product(product, t, rows, product);
    }
    k.log(product, rows, product);
    k.add_scaled(term, 1, product, -2, rows, term);
  }
}

// Turns the logs of `count` terms into their shares of the sum, whose log goes to `log_sum`.
void normalise(Block terms, size_t count, bool shares, double* log_sum) {
  const Kernels& k = kernels();
  const size_t rows = terms.rows;
  double top[kStrip];
  double sum[kStrip] = {};
  std::copy_n(terms.column(0), kStrip, top);
  for (size_t j = 1; j < count; ++j) keep_larger(top, terms.column(j));
  for (size_t j = 0; j < count; ++j) {
    double* term = terms.column(j);
    subtract(term, top);
    k.exp(term, rows, term);
    k.add_scaled(sum, 1, term, 1, rows, sum);
  }
  k.log(sum, rows, log_sum);
  k.add_scaled(log_sum, 1, top, 1, rows, log_sum);
  if (!shares) return;
  for (size_t i = 0; i < rows; ++i) sum[i] = 1 / sum[i];
  for (size_t j = 0; j < count; ++j) k.product(terms.column(j), sum, rows, terms.column(j));
}

}  // namespace

void mixture_density(const std::vector<NormalPart>& parts, const Cloud& points, double* log_density,
                     double* shares) {
  const Kernels& k = kernels();
  const size_t size = points.size;
  std::vector<double> centres(parts.size() * size);
  std::vector<double> offsets(parts.size());
  for (size_t p = 0; p < parts.size(); ++p) {
    const NormalPart& part = parts[p];
    for (size_t j = 0; j < size; ++j) {
      centres[p * size + j] = k.cross(part.mean.data(), 0, &part.whitener[j * size], 0, size);
    }
    offsets[p] = std::log(part.share) - part.log_volume -
                 static_cast<double>(points.dim - size) * std::log(part.rest) -
                 static_cast<double>(points.dim - (part.skew.size())) * kLogRootTwoPi;
  }
  Strip strip(size, size);
  std::vector<double> terms(kStrip * parts.size());
  for (size_t row = 0; row < points.y.rows; row += kStrip) {
    const size_t rows = std::min(kStrip, points.y.rows - row);
    strip.load(points.y.slice(row, rows));
    for (size_t p = 0; p < parts.size(); ++p) {
      double* term = &terms[p * kStrip];
      const Block white = strip.times(parts[p].whitener.data());
      if (points.rest == nullptr) {
        std::fill_n(term, rows, offsets[p]);
      } else {
        k.affine(points.rest + row, rows, -0.5 / (parts[p].rest * parts[p].rest), offsets[p], term);
      }
      for (size_t j = 0; j < size; ++j) {
        k.affine(white.column(j), rows, 1, -centres[p * size + j], white.column(j));
      }
      if (parts[p].skew.empty()) {
        add_normal(white, size, term);
      } else {
        add_logistic(white, parts[p].skew, term);
      }
    }
    normalise({terms.data(), rows, kStrip}, parts.size(), shares != nullptr, log_density + row);
    for (size_t p = 0; shares != nullptr && p < parts.size(); ++p) {
      std::copy_n(&terms[p * kStrip], rows, shares + p * points.y.rows + row);
    }
  }
}

void multiply_rows(Block x, size_t inputs, const double* factor, size_t outputs, Block out) {
  Strip strip(inputs, outputs);
  for (size_t row = 0; row < x.rows; row += kStrip) {
    strip.load(x.slice(row, std::min(kStrip, x.rows - row)));
    const Block product = strip.times(factor);
    for (size_t j = 0; j < outputs; ++j) {
      std::copy_n(product.column(j), product.rows, out.column(j) + row);
    }
  }
}

}  // namespace mk
