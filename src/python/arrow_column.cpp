#include "base/text.h"
#include "base/utf8.h"
#include "bloomtool/error.h"
#include "python/arrow_values.h"
#include "python/column.h"

namespace bloomtool::python {
namespace {

// Moves the struct out of its capsule, as the interface has a consumer do.
template <typename Struct>
void take_from(nb::handle capsule, const char* name, Owned<Struct>& own) {
  auto* const given = static_cast<Struct*>(PyCapsule_GetPointer(capsule.ptr(), name));
  if (given == nullptr) throw nb::python_error();
  if (given->release == nullptr) throw FilterError(Fault::input, "the Arrow data has been read already");
  static_cast<Struct&>(own) = *given;
  given->release = nullptr;
}

using SharedArray = std::shared_ptr<Owned<ArrowArray>>;

KeyArray keys_of(const ArrowSchema& schema, const SharedArray& array, Role role, std::size_t& bytes) {
  return array_of(array->length, arrow_values(schema, *array, role, bytes), array);
}

class ArrowArrayColumn : public WholeColumn {
 public:
  ArrowArrayColumn(nb::handle schema_capsule, nb::handle array_capsule, Role role) {
    Owned<ArrowSchema> schema;
    take_from(schema_capsule, "arrow_schema", schema);
    take_from(array_capsule, "arrow_array", *array_);
    std::size_t bytes = 0;
    if (array_->length != 0) hold(keys_of(schema, array_, role, bytes));
  }

 private:
  SharedArray array_ = std::make_shared<Owned<ArrowArray>>();
};

// A stream that runs Python code meets Ctrl-C first, and can pass on only the exception's name, with or
// without a traceback above it.
bool tells_of_ctrl_c(std::string_view cause) {
  constexpr std::string_view kHeading = "Python exception: ";
  const std::size_t heading = cause.find(kHeading);
  if (heading == std::string_view::npos) return false;
  const std::string_view lines = trimmed(cause.substr(heading + kHeading.size()));
  return lines.substr(lines.rfind('\n') + 1).starts_with("KeyboardInterrupt");
}

class ArrowStreamColumn : public Column {
 public:
  ArrowStreamColumn(nb::handle capsule, Role role) : role_(role) {
    take_from(capsule, "arrow_array_stream", stream_);
  }

  // Small chunks are joined, so that a piece is worth all the threads.
  std::optional<KeyArray> next() override {
    constexpr std::size_t kMaxChunks = 4096;
    if (schema_.release == nullptr) check(stream_.get_schema(&stream_, &schema_));
    std::vector<KeyArray> chunks;
    for (std::size_t bytes = 0; !has_ended_ && bytes < 2 * kPieceBytes && chunks.size() < kMaxChunks;) {
      const auto array = std::make_shared<Owned<ArrowArray>>();
      check(stream_.get_next(&stream_, array.get()));
      has_ended_ = array->release == nullptr;
      if (!has_ended_ && array->length != 0) chunks.push_back(keys_of(schema_, array, role_, bytes));
    }
    if (!has_ended_) heed_signals();
    return chunks.empty() ? std::nullopt : std::optional(concatenated(std::move(chunks)));
  }

  bool has_ended() const override { return has_ended_; }

 private:
  static void heed_signals() {
    with_gil([] {
      check_signals();
      return true;
    });
  }

  void check(int code) {
    if (code == 0) return;
    const char* const cause = stream_.get_last_error(&stream_);
    if (cause != nullptr && tells_of_ctrl_c(cause)) {
      with_gil([]() -> bool {
        PyErr_SetNone(PyExc_KeyboardInterrupt);
        throw nb::python_error();
      });
    }
    throw FilterError(Fault::input,
                      text("the Arrow stream failed: {}",
                           cause != nullptr ? as_valid_utf8(cause) : std::generic_category().message(code)));
  }

  Owned<ArrowArrayStream> stream_;
  Owned<ArrowSchema> schema_;
  Role role_;
  bool has_ended_ = false;
};

}  // namespace

std::unique_ptr<Column> arrow_array_column(nb::handle schema, nb::handle array, Role role) {
  return std::make_unique<ArrowArrayColumn>(schema, array, role);
}

std::unique_ptr<Column> arrow_stream_column(nb::handle stream, Role role) {
  return std::make_unique<ArrowStreamColumn>(stream, role);
}

}  // namespace bloomtool::python
