<?xml version="1.0" encoding="UTF-8"?>
<!-- Fast DDS settings for the station's nodes and for hosts of simulated agents. -->
<profiles xmlns="http://www.eprosima.com">
  <participant profile_name="swarm_tasks_participant" is_default_profile="true">
    <rtps>
      <!-- Receive by UDP only. fastdds_robot.xml explains why. -->
      <defaultUnicastLocatorList><locator><udpv4/></locator></defaultUnicastLocatorList>
      <!-- A new process often discovers a peer only at the peer's next announcement.
           The default period of 3 s would delay `swarm-tasks stop` by that much. -->
      <builtin>
        <discovery_config>
          <leaseAnnouncement><sec>0</sec><nanosec>300000000</nanosec></leaseAnnouncement>
        </discovery_config>
      </builtin>
      <!-- ROS matches types by name. Type descriptions would be copied for every match. -->
      <propertiesPolicy>
        <properties>
          <property>
            <name>fastdds.type_propagation</name>
            <value>disabled</value>
          </property>
        </properties>
      </propertiesPolicy>
    </rtps>
  </participant>
  <!-- Queues grow on demand, instead of starting with room for 100 messages. -->
  <data_writer profile_name="swarm_tasks_writer" is_default_profile="true">
    <topic><resourceLimitsQos><allocated_samples>1</allocated_samples></resourceLimitsQos></topic>
    <historyMemoryPolicy>PREALLOCATED_WITH_REALLOC</historyMemoryPolicy>
  </data_writer>
  <data_reader profile_name="swarm_tasks_reader" is_default_profile="true">
    <topic><resourceLimitsQos><allocated_samples>1</allocated_samples></resourceLimitsQos></topic>
    <historyMemoryPolicy>PREALLOCATED_WITH_REALLOC</historyMemoryPolicy>
  </data_reader>
</profiles>
