#pragma once

#include <string>

#include "base/message.h"

namespace bloomtool {

// The message with its settings spelt as the command line has them: --quotes none.
std::string in_options(const Message& message);

}  // namespace bloomtool
