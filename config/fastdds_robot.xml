<?xml version="1.0" encoding="UTF-8"?>
<!-- Fast DDS settings for a robot's agent, and for every process that does not use fastdds.xml. -->
<profiles xmlns="http://www.eprosima.com">
  <participant profile_name="swarm_tasks_participant" is_default_profile="true">
    <rtps>
      <!-- Receive by UDP alone. When a process is killed, its peers on that computer may go on
           writing to its shared memory, and the next one to take its port then never hears them. -->
      <defaultUnicastLocatorList><locator><udpv4/></locator></defaultUnicastLocatorList>
    </rtps>
  </participant>
</profiles>
