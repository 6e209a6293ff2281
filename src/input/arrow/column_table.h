#pragma once

#include "input/arrow/typed_columns.h"

namespace bloomtool {

// TypedColumns as a Table. A subclass says who decodes them.
class ColumnTable : public Table {
 public:
  std::optional<std::size_t> unlisted_column(std::string_view name) override;
  void prepare() override;

 protected:
  ColumnTable(const Opening& input, std::string_view schema);

  TypedColumns columns_;
};

}  // namespace bloomtool
