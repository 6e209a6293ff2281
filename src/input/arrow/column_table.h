#pragma once

#include "input/arrow/typed_columns.h"

namespace bloomtool {

// TypedColumns as a Table. A subclass says who decodes them.
class ColumnTable : public Table {
 public:
  Columns columns() override {
    return {spec, format.name, [this](std::string_view name) { return add_path(name); }};
  }
  void prepare() override;

 protected:
  ColumnTable(const TableInput& input, std::string_view schema);

  TypedColumns columns_;

 private:
  std::optional<std::size_t> add_path(std::string_view name);
};

}  // namespace bloomtool
