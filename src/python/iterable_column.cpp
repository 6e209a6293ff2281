// Python's objects can be read only with the GIL, so their text is copied, a piece at a time.

#include "base/bits.h"
#include "python/column.h"
#include "runtime/records.h"

namespace bloomtool::python {
namespace {

class CopiedKeys {
 public:
  void reserve(std::size_t keys) {
    ends_.reserve(keys);
    bytes_.resize(16 * keys + 1);
  }

  std::size_t size() const { return ends_.size(); }
  bool is_full() const { return ends_.size() >= kPieceKeys || used_ >= kPieceBytes; }

  void add(std::string_view key) {
    if (key.data() == nullptr) return ends_.push_back(used_ | kIsNull);
    if (bytes_.size() - used_ <= key.size()) bytes_.resize(2 * bytes_.size() + key.size() + 1);
    copy_short(key, bytes_.data() + used_);
    ends_.push_back(used_ += key.size());
  }

  void read(std::size_t first, std::size_t count, std::string_view* keys) const {
    std::uint64_t start = first == 0 ? 0 : ends_[first - 1] & ~kIsNull;
    for (const std::uint64_t end : std::span(ends_).subspan(first, count)) {
      *keys++ =
          (end & kIsNull) != 0 ? std::string_view() : std::string_view(bytes_.data() + start, end - start);
      start = end & ~kIsNull;
    }
  }

 private:
  static constexpr std::uint64_t kIsNull = std::uint64_t{1} << 63;

  RawVector<char> bytes_;
  std::uint64_t used_ = 0;
  std::vector<std::uint64_t> ends_;
};

class IterableColumn : public Column {
 public:
  IterableColumn(nb::handle iterable, Role role, bool is_nan_null, bool has_tuples = false)
      : is_sequence_(PyList_CheckExact(iterable.ptr()) || PyTuple_CheckExact(iterable.ptr())),
        source_(is_sequence_ ? nb::borrow(iterable) : nb::iter(iterable)),
        role_(role),
        is_nan_null_(is_nan_null),
        has_tuples_(has_tuples) {}

  std::optional<KeyArray> next() override {
    if (has_ended_) return std::nullopt;
    const auto piece = with_gil([&] {
      check_signals();
      auto copied = std::make_shared<CopiedKeys>();
      is_sequence_ ? copy_items(*copied) : copy_from_iterator(*copied);
      return copied;
    });
    if (piece->size() == 0) return std::nullopt;
    return KeyArray(piece->size(), [piece](std::size_t first, std::size_t count, std::string_view* keys,
                                           std::string& /*room*/) { piece->read(first, count, keys); });
  }

  bool has_ended() const override { return has_ended_; }

 private:
  std::string_view text_of_item(PyObject* item) {
    return has_tuples_ ? text_of_parts(item, is_nan_null_, room_) : text_of(item, role_, is_nan_null_, room_);
  }

  // The list is looked at anew for each item, since converting one may run code that changes it.
  void copy_items(CopiedKeys& piece) {
    constexpr Py_ssize_t kAhead = 24;
    PyObject* const items = source_.ptr();
    piece.reserve(std::clamp<Py_ssize_t>(PySequence_Fast_GET_SIZE(items) - place_, 0, kPieceKeys));
    for (; place_ < PySequence_Fast_GET_SIZE(items) && !piece.is_full(); ++place_) {
      if (place_ + kAhead < PySequence_Fast_GET_SIZE(items)) {
        const auto* const later =
            reinterpret_cast<const char*>(PySequence_Fast_GET_ITEM(items, place_ + kAhead));
        __builtin_prefetch(later);
        __builtin_prefetch(later + sizeof(PyASCIIObject) + 8);
      }
      piece.add(text_of_item(PySequence_Fast_GET_ITEM(items, place_)));
    }
    has_ended_ = place_ >= PySequence_Fast_GET_SIZE(items);
  }

  void copy_from_iterator(CopiedKeys& piece) {
    while (!piece.is_full() && !has_ended_) {
      PyObject* const item = PyIter_Next(source_.ptr());
      if (item == nullptr && PyErr_Occurred() != nullptr) throw nb::python_error();
      has_ended_ = item == nullptr;
      if (item != nullptr) piece.add(text_of_item(nb::steal(item).ptr()));
    }
  }

  bool is_sequence_;
  nb::object source_;
  Role role_;
  bool is_nan_null_;
  bool has_tuples_;
  Py_ssize_t place_ = 0;
  bool has_ended_ = false;
  std::string room_;
};

}  // namespace

std::unique_ptr<Column> iterable_column(nb::handle iterable, Role role, bool is_nan_null) {
  return std::make_unique<IterableColumn>(iterable, role, is_nan_null);
}

std::unique_ptr<Column> tuple_column(nb::handle iterable, bool is_nan_null) {
  return std::make_unique<IterableColumn>(iterable, Role::key, is_nan_null, true);
}

}  // namespace bloomtool::python
