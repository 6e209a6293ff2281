#pragma once

#include "cli/input_options.h"
#include "engine/builder/build_request.h"

namespace bloomtool {

// The ways to give a rate or a size, and k.
void declare_size(Options& options, SizingRequest& sizing);

// What `build` and `spark build` share.
struct BuildOptions {
  void declare(Options& options);
  void declare_filter(Options& options);

  InputOptions input;
  BuildRequest request;
  std::string output{kDefaultFilterPath};
};

}  // namespace bloomtool
