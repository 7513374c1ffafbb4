#include <cmath>
#include <utility>

#include "design/designs.h"
#include "dist/gamma.h"
#include "dist/normal.h"

namespace mk {
namespace {

// Moves uniforms into cell number `cell` of `breaks`.
void squeeze(const std::vector<double>& breaks, size_t cell, double* u, size_t n) {
  kernels().affine(u, n, breaks[cell + 1] - breaks[cell], breaks[cell], u);
}

class Cells : public Design {
 public:
  Cells(DesignPtr base, std::vector<Axis> axes)
      : Design(base->stage(), base->dim(), base->shape()),
        base_(std::move(base)),
        axes_(std::move(axes)) {}

  void fill(uint64_t first, Block u, Block weights, Workspace& workspace) const override {
    const size_t points = shape().points;
    base_->fill(first, u, weights, workspace);
    stage().for_each_run(first, u.rows / points, [&](const Stage::Run& run) {
      size_t rest = run.group;
      for (const Axis& axis : axes_) {
        const size_t cells = axis.breaks.size() - 1;
        double* column = u.column(axis.coordinate) + run.row * points;
        squeeze(axis.breaks, rest % cells, column, run.count * points);
        rest /= cells;
      }
    });
    for (const Axis& axis : axes_) keep_inside(u.column(axis.coordinate), u.rows);
  }

 private:
  DesignPtr base_;
  std::vector<Axis> axes_;
};

// The base design has one more coordinate, which makes the radius; the others give the direction.
class Rings : public Design {
 public:
  Rings(DesignPtr base, std::vector<double> breaks)
      : Design(base->stage(), base->dim() - 1, base->shape()),
        base_(std::move(base)),
        breaks_(std::move(breaks)),
        half_square_(static_cast<double>(dim()) / 2, static_cast<double>(stage().units())) {}

  void fill(uint64_t first, Block u, Block weights, Workspace& workspace) const override {
    const Kernels& k = kernels();
    const size_t points = shape().points;
    const Scratch base(workspace, u.rows, dim() + 1);
    const Scratch work(workspace, u.rows, 2);
    double* scale = work.column(0);
    double* norm = work.column(1);
    base_->fill(first, base, weights, workspace);
    double* radius = base.column(dim());
    stage().for_each_run(first, u.rows / points, [&](const Stage::Run& run) {
      squeeze(breaks_, run.group % (breaks_.size() - 1), radius + run.row * points,
              run.count * points);
    });
    keep_inside(radius, u.rows);
    half_square_.quantile(radius, u.rows, scale);
    std::fill_n(norm, u.rows, 0.0);
    for (size_t j = 0; j < dim(); ++j) {
      normal_quantile(base.column(j), u.rows, u.column(j));
      k.product(u.column(j), u.column(j), u.rows, radius);
      k.add_scaled(norm, 1, radius, 0.5, u.rows, norm);
    }
    k.log(norm, u.rows, norm);
    k.add_scaled(scale, 0.5, norm, -0.5, u.rows, scale);
    k.exp(scale, u.rows, scale);
    for (size_t j = 0; j < dim(); ++j) {
      k.product(u.column(j), scale, u.rows, u.column(j));
      normal_tail(u.column(j), u.rows, u.column(j));
      keep_inside(u.column(j), u.rows);
    }
  }

 private:
  DesignPtr base_;
  std::vector<double> breaks_;
  LogGamma half_square_;
};

DesignPtr make_base(Stage stage, std::vector<int> mirrored, bool pairs, Source source) {
  if (pairs) return make_antithetic(std::move(stage), std::move(mirrored), std::move(source));
  return make_iid(std::move(stage), mirrored.size(), std::move(source));
}

}  // namespace

DesignPtr make_grid(Stage stage, std::vector<Axis> axes, std::vector<int> mirrored, bool pairs,
                    Source source) {
  DesignPtr base = make_base(std::move(stage), std::move(mirrored), pairs, std::move(source));
  return std::make_shared<Cells>(std::move(base), std::move(axes));
}

DesignPtr make_rings(Stage stage, std::vector<double> breaks, std::vector<int> mirrored, bool pairs,
                     Source source) {
  mirrored.push_back(1);
  DesignPtr base = make_base(std::move(stage), std::move(mirrored), pairs, std::move(source));
  return std::make_shared<Rings>(std::move(base), std::move(breaks));
}

}  // namespace mk
