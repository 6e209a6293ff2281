#pragma once

#include "base/message.h"

namespace bloomtool {

namespace setting {
// Only the library has it.
inline constexpr Setting kKeepRules{"keep_rules"};
}  // namespace setting

// For a language's binding that has its own copy of the library: how messages name settings from then on.
void spell_settings_with(Speller speller);

}  // namespace bloomtool
