<?xml version='1.0' encoding='utf-8'?>
<testsuites>
  <testsuite name="Two faults (virtual bench)" tests="2" failures="0" errors="0">
    <properties>
      <property name="virtual" value="true" />
      <property name="simulator_hash" value="30cc9ebb06e31306" />
      <property name="corrector_hash" value="4578deae3eb67bfe" />
    </properties>
    <testcase classname="Two faults (virtual bench)" name="1: 8.5 km, 0°, 1.3+0.4j Ω, remanence 0">
      <system-out>range: nothing clipped
overruns: 0 (a virtual board does not time the design)
bit for bit: bit-exact: 1,641 values over 547 samples
record: runs/0001.cfg</system-out>
    </testcase>
    <testcase classname="Two faults (virtual bench)" name="2: 30 km, 0°, 1.3+0.4j Ω, remanence 0">
      <system-out>range: nothing clipped
overruns: 0 (a virtual board does not time the design)
bit for bit: bit-exact: 1,641 values over 547 samples
record: runs/0002.cfg</system-out>
    </testcase>
  </testsuite>
</testsuites>