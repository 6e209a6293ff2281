#include "engine/builder/overfill.h"

#include "base/error.h"
#include "layout/layouts.h"

namespace bloomtool {

void object_to_overfill(const std::string& overfill, const Provenance& provenance, bool force,
                        const Notify& notify, std::string_view outcome) {
  if (force) return notify("the filter is overfull: " + overfill);
  const Message way_out =
      provenance.plan != 0
          ? Message("The shares exceed their plan: count every share for {}", setting::kSizesFrom)
          : Message("Build with {}, {}, {} to leave room", setting::kHeadroom, setting::kCapacity,
                    layout_settings_that(&LayoutTraits::grows));
  fail(Fault::full, {"the result would be overfull, so {}: {}", outcome, overfill},
       {"{}, or give {} to go on", way_out, setting::kForce});
}

}  // namespace bloomtool
