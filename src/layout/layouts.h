#pragma once

#include <string>
#include <vector>

#include "layout/layout.h"

namespace bloomtool {

const Layout& default_layout();
// What remembers a stream: all of it, or only its latest keys.
const Layout& layout_for_stream(bool forgets);
// Throws for a name that is not in layouts.def.
const Layout& layout_named(std::string_view name);
// Those that a filter may be built with.
std::vector<std::string> layout_names();
// The names of those that have a trait, for a message to offer: "classic and blocked".
std::string layouts_that(bool LayoutTraits::*trait, std::string_view conjunction = " or ");
// The same as settings to choose from, the latest first.
Message layout_settings_that(bool LayoutTraits::*trait);

}  // namespace bloomtool
