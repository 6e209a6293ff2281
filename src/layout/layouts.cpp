#include "layout/layouts.h"

#include "base/error.h"
#include "base/text.h"
#include "layout/bit/bit_layout.h"

namespace bloomtool {

#define BLOOMTOOL_LAYOUT(layout) extern const Layout& layout;  // NOLINT(bugprone-macro-parentheses)
#include "layout/layouts.def"
#undef BLOOMTOOL_LAYOUT

namespace {

std::vector<const Layout*> all_layouts() {
  return {
#define BLOOMTOOL_LAYOUT(layout) &(layout),
#include "layout/layouts.def"
#undef BLOOMTOOL_LAYOUT
  };
}

}  // namespace

const Layout& default_layout() { return *all_layouts().front(); }

const Layout& layout_without_rate() { return kExactLayout; }

const Layout& layout_for_stream(bool forgets) { return forgets ? kWindowLayout : kGrowingLayout; }

const Layout& layout_named(std::string_view name) {
  for (const Layout* layout : all_layouts()) {
    if (layout->name() == name) return *layout;
  }
  fail(Fault::unsupported, {"the layout {} is unknown to this version of bloomtool", excerpt(name)});
}

std::vector<std::string> layout_names() {
  std::vector<std::string> names;
  for (const Layout* layout : all_layouts()) {
    if (layout->traits().is_offered) names.emplace_back(layout->name());
  }
  return names;
}

const Layout& textbook_layout() { return kClassicLayout; }

const Layout& layout_for_hash(const Layout& layout, const HashScheme& hash) {
  if (!hash.places_probes() || !layout.traits().own_hash.empty()) return layout;
  if (layout.traits().is_textbook) return scattered_layout();
  fail(Fault::unsupported, {"the {} layout cannot use a hash that places its own probes", layout.name()});
}

std::string mergeable_layouts() {
  std::vector<std::string> names;
  for (const Layout* layout : all_layouts()) {
    if (layout->as<Mergeable>() != nullptr) names.emplace_back(layout->name());
  }
  const std::string last = names.back();
  names.pop_back();
  return text("{} and {}", joined(names, ", "), last);
}

Message layout_settings_that(bool LayoutTraits::*trait) {
  Message choices;
  for (const Layout* layout : all_layouts()) {
    const Message choice = setting::kLayout(layout->name());
    if (layout->traits().*trait) choices = choices.empty() ? choice : Message("{} or {}", choice, choices);
  }
  return choices;
}

}  // namespace bloomtool
