#include "engine/builder/size_estimates.h"

#include <cmath>

#include "engine/builder/build_request.h"
#include "layout/layouts.h"

namespace bloomtool {

SizeEstimate estimate_size(const std::string& layout, const SizingRequest& sizing, std::uint64_t keys) {
  SizeEstimate result{layout, {}, 0, {}};
  BuildRequest request;
  request.sizing = sizing;
  request.layout = layout;
  try {
    check_build_request(request);
    const GroupEstimate estimate = layout_named(layout).estimate(sizing, keys);
    result.shape = estimate.shape;
    result.expected_fpr = estimate.expected_fpr;
  } catch (const Error& obstacle) {
    result.obstacle = obstacle;
  }
  return result;
}

}  // namespace bloomtool
