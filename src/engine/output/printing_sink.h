#pragma once

#include <string>

#include "engine/output/text_output.h"
#include "keys/digest_sink.h"

namespace bloomtool {

// A sink in an ordered scan that turns keys or rows into text.
class PrintingSink : public DigestSink {
 public:
  PrintingSink(const HashScheme& hash, TextOutput& output) : DigestSink(hash), output_(output) {}

  void prepare_commit() override { output_.prepare(printed_, piece_); }
  void commit(std::string_view /*heading*/) override { output_.write(piece_); }

 protected:
  bool is_full() const { return printed_.size() > kMiB; }

  TextOutput& output_;
  std::string printed_;

 private:
  TextOutput::Piece piece_;
};

}  // namespace bloomtool
