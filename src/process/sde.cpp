#include "process/sde.h"

#include <algorithm>
#include <utility>

namespace mk {
namespace {

class Sde : public Transform {
 public:
  Sde(SdeScheme scheme, TransformPtr motion)
      : Transform(scheme.start.size() * motion->inputs(),
                  scheme.start.size() * scheme.recorded.size()),
        scheme_(std::move(scheme)),
        motion_(std::move(motion)) {}

  void apply(Block u, Block x, Workspace& workspace) const override {
    const size_t dim = scheme_.start.size();
    const size_t steps = motion_->outputs();
    const Scratch w(workspace, u.rows, dim * steps);
    for (size_t j = 0; j < dim; ++j) {
      motion_->apply({u.column(j), u.rows, dim * u.stride}, w.from_column(j * steps), workspace);
    }
    if (solve(w, x, workspace)) return;
    std::vector<double> motions(w.rows * dim * steps);
    for (size_t j = 0; j < dim * steps; ++j) std::copy_n(w.column(j), w.rows, &motions[j * w.rows]);
    workspace.unsolved.push_back({x, std::move(motions), scheme_.solver});
  }

 private:
  bool solve(Block w, Block x, Workspace& workspace) const {
    const size_t dim = scheme_.start.size();
    const size_t steps = motion_->outputs();
    const size_t times = scheme_.recorded.size();
    const size_t n = w.rows;
    const Scratch first(workspace, n, 2 * dim + 2);
    const Scratch second(workspace, n, 2 * dim + 2);
    Block now = first;
    Block next = second;
    for (size_t j = 0; j < dim; ++j) std::fill_n(now.column(j), n, scheme_.start[j]);
    for (size_t time = 0, i = 0; time < times; ++time) {
      for (; i < static_cast<size_t>(scheme_.recorded[time]); ++i) {
        for (size_t j = 0; j < dim; ++j) {
          const double* here = w.column(j * steps + i);
          const double* before = i == 0 ? here : here - w.stride;
          kernels().add_scaled(here, 1, before, i == 0 ? 0 : -1, n, now.column(dim + j));
        }
        kernels().affine(now.data, n, 0, scheme_.grid[i], now.column(2 * dim));
        kernels().affine(now.data, n, 0, scheme_.grid[i + 1] - scheme_.grid[i],
                         now.column(2 * dim + 1));
        if (scheme_.step.run(now, next, workspace) != 0) return false;
        std::swap(now, next);
        workspace.checkpoint();
      }
      for (size_t j = 0; j < dim; ++j) std::copy_n(now.column(j), n, x.column(j * times + time));
    }
    return true;
  }

  SdeScheme scheme_;
  TransformPtr motion_;
};

}  // namespace

TransformPtr make_sde(SdeScheme scheme, TransformPtr motion) {
  return std::make_shared<Sde>(std::move(scheme), std::move(motion));
}

}  // namespace mk
