#pragma once

#include "base/text.h"
#include "input/table/table.h"

namespace bloomtool {

// For a format in which each line stands alone. `Concrete` has a member
//   Message take_line(std::string_view content, std::string_view raw, std::uint64_t line)
// which adds the line's rows to rows_, or else adds nothing and says what is wrong. The content is trimmed,
// and is neither empty nor a comment.
template <typename Concrete>
class LineReader : public RowReader {
 public:
  using RowReader::RowReader;

  void start(const Chunk& chunk) override {
    rest_ = chunk.text;
    line_ = chunk.first_line;
  }

  // A format may hide this with a quicker way for some lines, which moves rest_ and line_ past them.
  void take_usual_lines() {}

  RowBatch* next() override {
    rows_.clear();
    for (; !rest_.empty() && !rows_.is_full(); ++line_) {
      static_cast<Concrete*>(this)->take_usual_lines();
      if (rest_.empty() || rows_.is_full()) break;
      const std::string_view raw = rest_.substr(0, rest_.find(format_.dialect.newline) + 1);
      if (const std::string_view content = content_of(raw); !content.empty()) {
        if (const Message fault = static_cast<Concrete*>(this)->take_line(content, raw, line_);
            !fault.empty()) {
          // An earlier row may yet prove bad in another way, and the first is the one to report.
          if (rows_.rows() > 0) break;
          object_to_row(format_, line_, fault);
          ++skipped_bad_rows;
        }
      }
      rest_.remove_prefix(raw.size());
    }
    return rows_.finish(format_.columns);
  }

 protected:
  BatchBuilder rows_;
  std::string_view rest_;
  std::uint64_t line_ = 0;

 private:
  std::string_view content_of(std::string_view raw) const {
    std::string_view content = trimmed(raw);
    // `cat` leaves one wherever a file began.
    while (content.starts_with(kByteOrderMark)) content = trimmed(content.substr(kByteOrderMark.size()));
    const std::string& comment = format_.dialect.comment;
    return !comment.empty() && content.starts_with(comment) ? std::string_view() : content;
  }
};

}  // namespace bloomtool
