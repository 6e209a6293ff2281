#include "input/json/member_picker.h"

#include <algorithm>

namespace bloomtool {

void MemberPicker::list(const Scope& scope, std::string_view name) {
  constexpr std::size_t kMaxListed = 1000;
  path_.resize(scope.matched);
  path_ += name;
  if (listing_->size() < kMaxListed && path_.size() < 1000 &&
      std::find(listing_->begin(), listing_->end(), path_) == listing_->end())
    listing_->push_back(path_);
  path_ += '.';
}

}  // namespace bloomtool
