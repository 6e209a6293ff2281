#include "input/input_format.h"
#include "input/text/text_source.h"

namespace bloomtool {

extern const InputFormat kTextFormat{
    .name = "text",
    .recognises = [](ByteSource& /*bytes*/) { return true; },
    .open = [](DataRequest request, OpenBytes open_bytes,
               const Notify& notify) -> std::unique_ptr<KeySource> {
      const bool describes_inputs = request.describes_inputs;
      auto source = std::make_unique<TextSource>(DataSet(std::move(request), std::move(open_bytes), notify));
      if (describes_inputs) source->describe(Naming::key_and_group, notify);
      return source;
    },
};

}  // namespace bloomtool
