// What the api_*.cpp files share. Only they know of R; all of this is for the main thread.
#ifndef MONTEKIT_API_H_
#define MONTEKIT_API_H_

#include <Rcpp/Lightest>
#include <initializer_list>
#include <string>
#include <vector>

#include "design/design.h"
#include "dist/transform.h"
#include "rng/stream.h"
#include "thread/team.h"

namespace mk::api {

// A key as R holds it: two whole numbers below 2^32.
Key as_key(SEXP key);

// Sets .Random.seed for one block of work: the Mersenne Twister, with inversion for normals and
// rejection for sample(), at the end of a state that is filled from the key.
void seed_block(Key key, uint64_t block);

// The poll of a Team. On an interrupt it throws, and R's own condition resumes once C++ has
// unwound.
void poll();

// Lets each worker's workspace be interrupted, for as long as the team lives.
void set_checkpoints(std::vector<Workspace>& workspaces, Team& team);

// Uninitialised doubles, not yet protected; a matrix has the dimensions set. Hold a large result
// in an Rcpp::Shield: an RObject leaves it marked as shared, so that R copies it to change it.
SEXP allocate_vector(size_t length);
SEXP allocate_matrix(size_t rows, size_t columns);
Rcpp::RObject allocate_integers(int rows, int columns);
// A view of an R vector or matrix of doubles.
Block as_block(SEXP x);

// Elements of a named list. `element` gives NULL for one that is absent; the others throw.
SEXP element(SEXP list, const char* name);
double number(SEXP list, const char* name);
size_t count(SEXP list, const char* name);
std::string text(SEXP list, const char* name);
std::vector<double> numbers(SEXP list, const char* name);
std::vector<int> integers(SEXP list, const char* name);

// Turns the spec of a sampler (R/rv-sampler.R) into a transform, and answers its pending quantiles.
class Pipeline {
 public:
  explicit Pipeline(SEXP root);

  const Transform& transform() const { return *transform_; }
  // For builders: the transform of a child spec, and the number of an R function of tails.
  TransformPtr build(SEXP spec);
  size_t add_exact(SEXP function);

  bool may_need_r() const { return !exact_.empty(); }
  void resolve(Workspace& workspace) const;

 private:
  void resolve_quantiles(Workspace& workspace) const;

  std::vector<SEXP> exact_;  // kept alive by the root
  TransformPtr transform_;
};

// Each api file names the kinds of spec that it builds:
//   const bool kRegistered = register_builders({{"kind", build_kind}});
struct Builder {
  const char* kind;
  TransformPtr (*build)(SEXP spec, Pipeline& pipeline);
};
bool register_builders(std::initializer_list<Builder> builders);

// One stage of a design, from the list that new_stage() makes.
DesignPtr build_design(SEXP stage);

}  // namespace mk::api

#endif  // MONTEKIT_API_H_
