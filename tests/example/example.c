#include <bloomtool/bloomtool.h>
#include <stdio.h>

int main(void) {
  const uint64_t offsets[] = {0, 5, 9};
  const bloomtool_keys fruit = {2, "applepear", offsets, NULL};
  bloomtool_settings* settings = NULL;
  bloomtool_filter* filter = NULL;
  bloomtool_error error;
  uint8_t pear = 0;
  uint8_t leek = 0;

  const int failed = bloomtool_settings_new(&settings, &error) ||
                     bloomtool_settings_set(settings, "capacity", "1000", &error) ||
                     bloomtool_build(&fruit, NULL, settings, &filter, &error) ||
                     bloomtool_insert(filter, "plum", 4, NULL, &error) ||
                     bloomtool_may_contain(filter, "pear", 4, &pear, &error) ||
                     bloomtool_may_contain(filter, "leek", 4, &leek, &error) ||
                     bloomtool_save(filter, "fruit.bloom", &error);
  failed ? fprintf(stderr, "%s\n", error.message) : printf("%d %d\n", pear, leek);
  bloomtool_filter_free(filter);
  bloomtool_settings_free(settings);
  return failed;
}
