#include "engine/build/size_estimates.h"

#include <cmath>

#include "engine/build/build_request.h"
#include "filter/error_models.h"
#include "layout/fuse_table.h"
#include "layout/scalable.h"
#include "layout/static_build.h"

namespace bloomtool {
namespace {

void estimate(const Layout& layout, const SizingRequest& sizing, std::uint64_t keys, SizeEstimate& out) {
  if (const BitLayout* bits = as_bit_layout(&layout)) {
    const Shape shape = size_groups(*bits, sizing, {&keys, 1})[0];
    out.expected_fpr = bits->mean_rate(shape, keys);
    out.shape = shape;
  } else if (&layout == &scalable_layout()) {
    Shape shape;
    for (std::uint64_t left = keys, index = 0; left > 0; ++index) {
      const Layer layer = plan_layer(kDefaultFirstLayer, sizing.p.value_or(kDefaultRate), index);
      const std::uint64_t held = std::min(left, layer.capacity);
      shape = {shape.bits + layer.shape.bits, layer.shape.num_hashes};
      out.expected_fpr += (1 - out.expected_fpr) * classic_layout().mean_rate(layer.shape, held);
      left -= held;
    }
    out.shape = shape;
  } else {
    const unsigned cell_bits = static_cell_bits(sizing, keys, keys, 1, &layout == &map_layout() ? 1 : 0);
    out.shape = Shape{fuse_bits(keys, cell_bits), kFuseProbes};
    out.expected_fpr = std::ldexp(1, -static_cast<int>(cell_bits)) +
                       (&layout == &map_layout() ? 0 : digest_collision_rate(keys));
  }
}

}  // namespace

SizeEstimate estimate_size(const std::string& layout, const SizingRequest& sizing, std::uint64_t keys) {
  SizeEstimate result{layout, {}, 0, {}};
  BuildRequest request;
  request.sizing = sizing;
  request.layout = layout;
  try {
    check_build_request(request);
    estimate(layout_for(layout, *make_scheme({})), sizing, keys, result);
  } catch (const Error& obstacle) {
    result.obstacle = obstacle;
  }
  return result;
}

}  // namespace bloomtool
