// Ermakov and Zolotukhin (1960) with products of Legendre polynomials. The points are drawn one at
// a time by the chain rule of Hough, Krishnapur, Peres and Virag (2006).
#include <cmath>
#include <utility>

#include "design/designs.h"

namespace mk {
namespace {

// A basis function is an earlier one times a polynomial in a later coordinate.
struct Term {
  size_t parent;
  size_t coordinate;
  size_t power;
  size_t degree;
};

std::vector<Term> total_degree_basis(size_t dim, size_t degree) {
  std::vector<Term> terms{{0, 0, 0, 0}};
  for (size_t j = 0; j < dim; ++j) {
    for (size_t parent = 0, count = terms.size(); parent < count; ++parent) {
      for (size_t power = 1; terms[parent].degree + power <= degree; ++power) {
        terms.push_back({parent, j, power, terms[parent].degree + power});
      }
    }
  }
  return terms;
}

double dot(const double* a, const double* b, size_t n) { return kernels().cross(a, 0, b, 0, n); }

class Determinantal : public Design {
 public:
  Determinantal(Stage stage, size_t dim, size_t degree, std::vector<Term> terms, Key key)
      : Design(std::move(stage), dim, {terms.size(), true}),
        terms_(std::move(terms)),
        step_(degree + 1),
        key_(key) {
    for (size_t n = 1; n <= degree; ++n) {
      const auto order = static_cast<double>(n);
      step_[n] = order / std::sqrt(4 * order * order - 1);
    }
  }

  void fill(uint64_t first, Block u, Block weights, Workspace& workspace) const override {
    const size_t m = terms_.size();
    // Row i of the matrix of basis values is the sum over l <= i of factor[l, i] * frame[, l].
    const Scratch frame(workspace, m, m);
    const Scratch factor(workspace, m, m);
    const Scratch table(workspace, step_.size(), dim());
    for (size_t unit = 0; unit < u.rows / m; ++unit) {
      Generator generator(key_, 0, stage().all_earlier() + first + unit);
      for (size_t i = 0; i < m; ++i) {
        do {
          propose(generator, u.slice(unit * m + i, 1), table, frame.column(i));
        } while (!accept(generator, frame, factor.column(i), i));
      }
      // The weights give the coefficient of the constant in the interpolant.
      for (size_t i = m; i-- > 0;) {
        double rest = frame.column(i)[0];
        for (size_t l = i + 1; l < m; ++l) rest -= factor.column(l)[i] * weights.column(l)[unit];
        weights.column(i)[unit] = rest / factor.column(i)[i];
      }
    }
  }

 private:
  // The orthonormal polynomials on (0, 1), up to this degree.
  void legendre(double x, size_t degree, double* values) const {
    values[0] = 1;
    for (size_t n = 1; n <= degree; ++n) {
      const double before = n > 1 ? step_[n - 1] * values[n - 2] : 0;
      values[n] = ((2 * x - 1) * values[n - 1] - before) / step_[n];
    }
  }

  // By Bernstein's inequality a squared polynomial is below twice the arcsine density.
  double draw_squared(Generator& generator, size_t power, double* values) const {
    constexpr double kPi = 3.14159265358979323846;
    for (;;) {
      const double x = 0.5 - 0.5 * std::cos(kPi * generator.uniform());
      legendre(x, power, values);
      const double ratio = values[power] * values[power] * kPi * std::sqrt(x * (1 - x));
      if (2 * generator.uniform() < ratio) return x;
    }
  }

  // A point from the mean of the squared basis functions, and the basis there.
  void propose(Generator& generator, Block point, Block table, double* basis) const {
    for (size_t j = 0; j < dim(); ++j) *point.column(j) = generator.uniform();
    for (size_t t = generator.below(terms_.size()); t != 0; t = terms_[t].parent) {
      *point.column(terms_[t].coordinate) = draw_squared(generator, terms_[t].power, table.data);
    }
    for (size_t j = 0; j < dim(); ++j) legendre(*point.column(j), table.rows - 1, table.column(j));
    basis[0] = 1;
    for (size_t t = 1; t < terms_.size(); ++t) {
      const Term& term = terms_[t];
      basis[t] = basis[term.parent] * table.column(term.coordinate)[term.power];
    }
  }

  // Keeps column i with the share of its squared length that the earlier columns do not span.
  static bool accept(Generator& generator, Block frame, double* coefficients, size_t i) {
    double* basis = frame.column(i);
    double left = dot(basis, basis, frame.rows);
    const double needed = left * generator.uniform();
    for (size_t l = 0; l < i; ++l) {
      coefficients[l] = dot(basis, frame.column(l), frame.rows);
      left -= coefficients[l] * coefficients[l];
      if (left < needed) return false;
    }
    for (size_t l = 0; l < i; ++l) {
      kernels().add_scaled(basis, 1, frame.column(l), -coefficients[l], frame.rows, basis);
    }
    coefficients[i] = std::sqrt(dot(basis, basis, frame.rows));
    kernels().affine(basis, frame.rows, 1 / coefficients[i], 0, basis);
    return true;
  }

  std::vector<Term> terms_;
  std::vector<double> step_;  // of the three-term recurrence
  Key key_;
};

}  // namespace

DesignPtr make_determinantal(Stage stage, size_t dim, size_t degree, Key key) {
  return std::make_shared<Determinantal>(std::move(stage), dim, degree,
                                         total_degree_basis(dim, degree), key);
}

}  // namespace mk
