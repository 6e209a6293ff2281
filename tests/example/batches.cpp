#include <bloomtool/filter.h>

#include <iostream>

int main() {
  const std::vector<std::string> hosts{"evil.example", "spam.example"};
  const bloomtool::Builder builder({{"p", 1e-6}, {"capacity", 100000}, {"ignore_case", true}});
  bloomtool::WritableFilter blocked(builder.build(hosts));
  blocked.insert("worse.example");
  for (const bool may_be_blocked : blocked.may_contain_each({"Worse.example", "good.example"}))
    std::cout << may_be_blocked << '\n';

  try {
    blocked.union_with(bloomtool::Builder().build({"another.example"})).save("both.bloom");
  } catch (const bloomtool::FilterError& error) {
    std::cout << (error.fault() == bloomtool::Fault::mismatch) << '\n';
  }
}
