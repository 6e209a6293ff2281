#pragma once

#include <string>

#include "engine/output/text_output.h"
#include "input/text/scan.h"

namespace bloomtool {

// A worker in an ordered scan that turns rows into text.
class PrintingWorker : public ScanWorker {
 public:
  explicit PrintingWorker(TextOutput& output) : output_(output) {}

  void prepare_commit() override { output_.prepare(printed_, piece_); }
  void commit(const Table& /*table*/) override { output_.write(piece_); }

 protected:
  bool is_full() const { return printed_.size() > kMiB; }

  TextOutput& output_;
  std::string printed_;

 private:
  TextOutput::Piece piece_;
};

}  // namespace bloomtool
