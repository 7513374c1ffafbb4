#include "simd/kernels.h"

#include <algorithm>

#define MONTEKIT_KERNELS "simd/kernels_impl.h"
#include "simd/each_path.h"

namespace mk {
namespace {
Path chosen_path = best_path();
}

Path best_path() {
#if defined(MONTEKIT_EMULATE_512)
  return Path::kAvx512;
#elif MONTEKIT_WIDE_PATHS
  __builtin_cpu_init();
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return Path::k128;
  const bool wide = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq");
  return wide ? Path::kAvx512 : Path::kAvx2;
#else
  return Path::k128;
#endif
}

Path current_path() { return chosen_path; }

void limit_path(Path limit) { chosen_path = std::min(limit, best_path()); }

const Kernels& kernels() { return MONTEKIT_DISPATCH(kAll); }

}  // namespace mk
