#pragma once

#include <string>
#include <vector>

#include "layout/layout.h"

namespace bloomtool {

const Layout& default_layout();
const Layout& layout_without_rate();
// What remembers a stream: all of it, or only its latest keys.
const Layout& layout_for_stream(bool forgets);
// Throws for a name that is not in layouts.def.
const Layout& layout_named(std::string_view name);
// The layouts that a filter may be built with.
std::vector<std::string> layout_names();
// The one layout whose trait is_textbook holds.
const Layout& textbook_layout();
// The layout of the same name that works with that hash. Throws if there is none.
const Layout& layout_for_hash(const Layout& layout, const HashScheme& hash);
// For a message to offer: "classic, blocked and exact".
std::string mergeable_layouts();
// The layouts that have a trait, as settings to choose from, the latest first.
Message layout_settings_that(bool LayoutTraits::*trait);

}  // namespace bloomtool
