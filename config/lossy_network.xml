<?xml version="1.0" encoding="UTF-8"?>
<!-- Fast DDS timings for a network that loses packets, such as Wi-Fi. On every host:
       export FASTDDS_DEFAULT_PROFILES_FILE=/path/to/lossy_network.xml
     By default a lost packet can go unnoticed for 3 s, and holds up all that follows it.
     This is for Kilted. Jazzy and Humble spell the variable FASTRTPS_DEFAULT_PROFILES_FILE, and
     the element heartbeatPeriod. -->
<dds xmlns="http://www.eprosima.com">
  <profiles>
    <participant profile_name="announce_often" is_default_profile="true">
      <rtps>
        <builtin>
          <discovery_config>
            <leaseAnnouncement><sec>0</sec><nanosec>500000000</nanosec></leaseAnnouncement>
          </discovery_config>
        </builtin>
      </rtps>
    </participant>
    <data_writer profile_name="repair_quickly" is_default_profile="true">
      <times>
        <heartbeat_period><sec>0</sec><nanosec>20000000</nanosec></heartbeat_period>
      </times>
    </data_writer>
  </profiles>
</dds>
