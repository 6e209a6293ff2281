#include <bloomtool/filter.h>

#include <iostream>

int main() {
  bloomtool::Filter::build({"apple", "pear", "plum"}, 0.001).save("fruit.bloom");

  const bloomtool::Filter fruit = bloomtool::Filter::open("fruit.bloom");
  std::cout << fruit.may_contain("pear") << ' ' << fruit.may_contain("leek") << '\n';
}
