#pragma once

#include <string>

#include "base/message.h"
#include "filter/filter_set.h"

namespace bloomtool {

// Throws for a filter that no longer keeps its p. With `force` it only says so. `outcome` is what the refusal
// means.
void object_to_overfill(const std::string& overfill, const Provenance& provenance, bool force,
                        const Notify& notify, std::string_view outcome = "nothing was changed");

}  // namespace bloomtool
