#pragma once

#include "cli/command.h"
#include "study/study.h"

namespace bloomtool {

// As tables, or as JSON.
void print_study(const Context& context, const StudyResult& result, double confidence);

}  // namespace bloomtool
