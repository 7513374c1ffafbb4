#include "htest/lanes.h"

#define MONTEKIT_KERNELS "htest/lanes_impl.h"
#include "simd/each_path.h"

namespace mk {

const LaneKernels& lane_kernels() { return MONTEKIT_DISPATCH(kLaneKernels); }

}  // namespace mk
