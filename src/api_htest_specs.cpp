// Builds the schemes and statistics of the tests from R's lists.
#include <algorithm>
#include <numeric>
#include <stdexcept>

#include "api_compiled.h"
#include "api_htest.h"
#include "htest/anova.h"
#include "htest/association.h"
#include "htest/counts.h"
#include "htest/groups.h"

namespace mk::api {
namespace {

// The enumerator whose place among `names` is that of `name`.
template <class Enum>
Enum choose(const std::string& name, std::initializer_list<const char*> names) {
  const auto* found = std::find(names.begin(), names.end(), name);
  if (found == names.end()) throw std::invalid_argument("no choice named " + name);
  return static_cast<Enum>(found - names.begin());
}

OneSampleFunction one_sample_function(SEXP spec) {
  return [f = Compiled(element(spec, "f"))](const double* x, size_t n) { return f(x, n); };
}

ResamplerPtr build_model_term(SEXP spec, Scheme scheme) {
  const auto part = [spec](const char* name) -> Columns {
    SEXP x = element(spec, name);
    if (Rf_isNull(x)) return {};
    return {as_block(x).data, as_block(x).rows, static_cast<size_t>(Rf_ncols(x))};
  };
  const std::string method = text(spec, "method");
  const size_t df = count(spec, "df");
  if (method == "linear") {
    return make_linear(std::move(scheme),
                       {part("residuals"), part("basis"), df, part("absorbed"), part("inflated"),
                        part("pooled"), number(spec, "residual_df")});
  }
  if (method == "permanova") {
    return make_permanova(std::move(scheme),
                          {part("points"), part("triangle"), part("basis"), df, part("nuisance"),
                           number(spec, "total"), part("spread")});
  }
  const ClusterSums sums{part("scores"), part("products"), part("squares"), df,
                         number(spec, "robust") != 0};
  if (method == "wild") return make_wild(std::move(scheme), sums);
  return make_assigned(std::move(scheme),
                       {sums, part("values"), part("totals"), number(spec, "centred") != 0});
}

CountStatistic count_statistic(const std::string& name) {
  return choose<CountStatistic>(name, {"chisq", "G", "fisher"});
}

ResamplerPtr build_table(const std::string& kind, SEXP spec, Scheme scheme) {
  Labels categories = indices(spec, "categories");
  if (kind == "symmetry") {
    return make_symmetry(std::move(scheme), std::move(categories), numbers(spec, "values"));
  }
  if (kind == "stratified") {
    return make_stratified_table(std::move(scheme), std::move(categories), numbers(spec, "values"));
  }
  return make_table(std::move(scheme), categories, count_statistic(kind));
}

ResamplerPtr build_permutation(const std::string& kind, SEXP spec, Scheme scheme) {
  if (kind == "term") return build_model_term(spec, std::move(scheme));
  if (kind == "quadratic") {
    const Block b = as_block(element(spec, "b"));
    return make_quadratic(std::move(scheme), as_block(element(spec, "a")).data, b.data, b.rows);
  }
  if (kind == "kendall") {
    return make_kendall(std::move(scheme), indices(spec, "values"), indices(spec, "weights"),
                        indices(spec, "order"), !Rf_isNull(element(spec, "distances")));
  }
  if (kind == "joint_energy") {
    return make_joint_energy(std::move(scheme), as_block(element(spec, "a")).data);
  }
  if (!Rf_isNull(element(spec, "categories"))) return build_table(kind, spec, std::move(scheme));
  Values values = numbers(spec, "values");
  if (kind == "means") {
    const auto statistic =
        choose<MeansStatistic>(text(spec, "statistic"), {"difference", "between", "t", "F"});
    return make_means(scheme, values, statistic, number(spec, "noise"));
  }
  // The values of a sum are those of the units.
  if (kind == "sum") return make_sum(scheme.of_units(), std::move(values));
  if (kind == "welch") return make_welch(std::move(scheme), std::move(values));
  if (kind == "between") return make_between(std::move(scheme), std::move(values));
  if (kind == "one_sample") {
    return make_one_sample(std::move(scheme), std::move(values), one_sample_function(spec));
  }
  if (kind == "two_sample") {
    return make_two_sample(std::move(scheme), std::move(values), Compiled(element(spec, "f")));
  }
  if (kind == "product") {
    return make_cross_product(std::move(scheme), std::move(values), numbers(spec, "weights"));
  }
  Labels order = indices(spec, "order");
  if (kind == "median") return make_median(std::move(scheme), std::move(values), std::move(order));
  if (kind == "energy") return make_energy(std::move(scheme), values, std::move(order));
  if (kind == "smirnov") {
    return make_smirnov(std::move(scheme), values, std::move(order),
                        static_cast<int>(number(spec, "side")));
  }
  if (kind != "distance") throw std::invalid_argument("no resampler of kind " + kind);
  return make_distance_covariance(std::move(scheme), std::move(values), numbers(spec, "weights"),
                                  std::move(order), indices(spec, "weight_order"));
}

}  // namespace

Labels indices(SEXP list, const char* name, uint32_t origin) {
  const std::vector<int> given = integers(list, name);
  Labels result(given.size());
  for (size_t i = 0; i < given.size(); ++i) result[i] = static_cast<uint32_t>(given[i]) - origin;
  return result;
}

Scheme as_scheme(SEXP scheme) {
  Scheme result{indices(scheme, "labels"), indices(scheme, "ends", 0), number(scheme, "signs") != 0,
                number(scheme, "exact") != 0};
  SEXP units = element(scheme, "units");
  if (Rf_isNull(units)) return result;
  Labels ends = indices(units, "sizes", 0);
  std::partial_sum(ends.begin(), ends.end(), ends.begin());
  result.units = {indices(units, "rows"), std::move(ends), indices(units, "labels"),
                  indices(units, "ends", 0), number(units, "carried") != 0};
  return result;
}

FitStatistic fit_statistic(const std::string& name) {
  return choose<FitStatistic>(name, {"ks", "ad", "cvm"});
}

FamilyPtr build_family(SEXP spec, SEXP rows) {
  const std::string kind = text(spec, "kind");
  Scheme scheme = as_scheme(rows);
  Labels columns = indices(spec, "columns");
  if (kind == "sum" || kind == "welch" || kind == "between") {
    return make_outcomes(scheme.of_units(), as_block(element(spec, "values")).data, columns,
                         choose<PanelKind>(kind, {"sum", "welch", "between"}));
  }
  Values values = numbers(spec, "values");
  if (kind == "pair_ranks") {
    return make_pair_ranks(std::move(scheme), std::move(values), indices(spec, "order"),
                           numbers(spec, "events"), std::move(columns));
  }
  const double noise = number(spec, "noise");
  if (kind == "pair_blocks") return make_pair_blocks(scheme, values, noise, std::move(columns));
  return make_pair_means(scheme, values, kind == "pair_pooled", noise, std::move(columns));
}

Resampling as_resampling(SEXP plan) {
  return {indices(plan, "ends", 0), indices(plan, "cluster_ends", 0),
          static_cast<uint32_t>(count(plan, "block"))};
}

ResamplerPtr build_resampler(SEXP spec, SEXP scheme) {
  const std::string kind = text(spec, "kind");
  if (!Rf_isNull(scheme)) return build_permutation(kind, spec, as_scheme(scheme));
  const std::string name = text(spec, "statistic");
  if (kind == "fit") {
    return make_fit(choose<FitModel>(text(spec, "model"), {"known", "norm", "exp"}),
                    fit_statistic(name), count(spec, "n"));
  }
  Values values = numbers(spec, "values");
  if (name == "compiled") {
    return make_bootstrap(one_sample_function(spec), std::move(values),
                          as_resampling(element(spec, "plan")));
  }
  if (kind == "bootstrap") {
    return make_bootstrap(choose<BootStatistic>(name, {"mean", "median", "sd", "cor"}),
                          number(spec, "error") != 0, std::move(values),
                          as_resampling(element(spec, "plan")), indices(spec, "order"));
  }
  const CountStatistic statistic = count_statistic(name);
  if (kind == "independence") return make_independence(values, count(spec, "rows"), statistic);
  return make_multinomial(values, numbers(spec, "p"), statistic);
}

}  // namespace mk::api
