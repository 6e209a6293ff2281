#pragma once

#include <optional>
#include <string>

#include "engine/output/text_output.h"
#include "keys/data_request.h"

namespace bloomtool {

// Where an input's selected rows go: as text, or to a name that ends in .parquet by way of the input's
// reader.
class RowOutput {
 public:
  // Before the inputs are opened. It must outlive their scan.
  RowOutput(std::string path, DataRequest& request) : path_(std::move(path)) {
    request.printed_delimiter = delimiter_for_output(path_);
    if (path_.ends_with(".parquet") && request.prints_rows) request.parquet_output = &parquet_.emplace(path_);
    if (parquet_) parquet_->refuse_terminal("Parquet");
  }

  bool is_parquet() const { return parquet_.has_value(); }
  // Once they are open. For Parquet, the text goes nowhere.
  TextOutput& open(const KeySource& source) {
    if (parquet_ && !source.has_rows())
      fail(Fault::input, "the input is empty, and so gives the Parquet file no schema");
    return text_.emplace(parquet_ ? "/dev/null" : path_);
  }
  void commit() {
    if (text_) text_->commit();
    if (parquet_) parquet_->commit();
  }

 private:
  std::string path_;
  std::optional<OutputFile> parquet_;
  std::optional<TextOutput> text_;
};

}  // namespace bloomtool
