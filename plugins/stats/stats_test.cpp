#include "vms_tables.hpp"

#include <carhost/testing/rig.hpp>

namespace carhost::stats {

TEST_CASE("the tables are sorted, add up, and list only clients above uid 0") {
  VmsTables tables;
  tables.add(
      {{{1001, 0, 1}, {0, 0, 1}, {999, 0, 1}}, {{1001, 10, 0, 0, {5, 1}}, {1001, 9, 0, 0, {}, {7, 1}}}});
  tables.add({{{1001, 0, 1, 1}}, {{1001, 10, 0, 0, {5, 1}}, {-1, 10, 0, 0, {}, {}, {5, 1}}}});
  tables.set_name(999, "=1+1");
  tables.set_name(1001, "maps");
  CHECK(tables.csv() ==
        "uid,packageName,attempts,connected,disconnected,terminated,errors\n"
        "999,'=1+1,0,1,0,0,0\n1001,maps,0,2,1,0,0\n\n"
        "uid,layerType,layerChannel,layerVersion,txBytes,txPackets,rxBytes,rxPackets,droppedBytes,"
        "droppedPackets\n"
        "-1,10,0,0,0,0,0,0,5,1\n1001,9,0,0,0,0,7,1,0,0\n1001,10,0,0,10,2,0,0,0,0\n");
  Exposition out;
  tables.expose(out);
  CHECK_THAT(out.text(), Catch::Contains("carhost_vms_bytes_total{uid=\"1001\",fate=\"sent\"} 10\n"));
}

TEST_CASE("a name stays text in a spreadsheet") {
  for (const char* name : {"=A1", "+1", "-1", "@SUM(A1)", "007", "1e5", " =A1", "true", "sept2", "mar-1"})
    CHECK(csv_text(name) == cat('\'', name));
  for (const char* name : {"", "maps", "_apt", "www-data", "may", "maps2"}) CHECK(csv_text(name) == name);
  CHECK(csv_text("a,\"b\"") == "\"a,\"\"b\"\"\"");
  CHECK(csv_text("a;=1") == "\"a;=1\"");
  CHECK(csv_text("\t=1") == "\"'\t=1\"");
}

TEST_CASE("a family has one header, and its texts are escaped") {
  Exposition out;
  out.add("a_total", "one\n\"two\"", label_text({{"x", "\\\"\n"}}), 1);
  out.add("b", "B.", "", 0.5);
  out.add("a_total", "other", label_text({{"x", "y"}}), 2);
  CHECK(out.text() == R"(# HELP carhost_a_total one\n"two"
# TYPE carhost_a_total counter
carhost_a_total{x="\\\"\n"} 1
carhost_a_total{x="y"} 2
# HELP carhost_b B.
# TYPE carhost_b gauge
carhost_b 0.5
)");
}

TEST_CASE("a count that would spoil the report is refused") {
  testing::Rig rig;
  REQUIRE(rig.start());
  const Proxy stats(rig.client("RECORD_CAR_STATS"));
  for (const Count& bad : std::vector<Count>{{""},
                                             {"1a"},
                                             {"a b"},
                                             {"plugin_restarts"},
                                             {"a", "\xFF"},
                                             {"a", "", {{"__name__", "b"}}},
                                             {"a", "", {{"source", "power"}}},
                                             {"a", "", {{"b", std::string(300, 'c')}}}}) {
    CHECK(rig.wait(stats.count(bad)).code() == Code::INVALID_ARGUMENT);
  }
  for (int number = 0; number < 1024; ++number) REQUIRE(rig.wait(stats.count({cat("a", number)})));
  CHECK(rig.wait(stats.count({"b"})).code() == Code::OVERFLOWED);
  CHECK(rig.wait(stats.count({"a0"})));
  CHECK(rig.wait(stats.vms_csv()).code() == Code::NOT_PERMITTED);
}

}  // namespace carhost::stats
