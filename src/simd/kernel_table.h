#pragma once

#include "simd/blocked_loops.h"
#include "simd/classic_loops.h"
#include "simd/count_loops.h"
#include "simd/text_loops.h"

// Defines the kernels, in the current namespace, over its TextSteps and LineSteps. It is a
// macro, since a target cannot be a template's parameter.
// NOLINTBEGIN(bugprone-macro-parentheses): TARGET is an attribute
#define BLOOMTOOL_KERNEL_TABLE(level, TARGET, classic_insert, classic_find)                              \
  template <auto Loop, typename... Arguments>                                                            \
  [[gnu::flatten]] TARGET auto compiled(Arguments... arguments)->decltype(Loop(arguments...)) {          \
    return Loop(arguments...);                                                                           \
  }                                                                                                      \
  constexpr Kernels kTable {                                                                             \
    level, compiled<loops::find_separators<TextSteps>>, compiled<loops::quotes_only_enclose<TextSteps>>, \
        compiled<loops::skip_quoted_rows<TextSteps>>, compiled<loops::count_byte>,                       \
        compiled<loops::count_ones>, compiled<loops::accepted_patterns>, compiled<classic_insert>,       \
        compiled<classic_find>, compiled<loops::blocked_insert<LineSteps>>,                              \
        compiled<loops::blocked_find<LineSteps>>                                                         \
  }
// NOLINTEND(bugprone-macro-parentheses)
