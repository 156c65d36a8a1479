<?xml version="1.0" encoding="UTF-8"?>
<!-- Fast DDS settings for a robot's agent, and for every process that does not use fastdds.xml. -->
<profiles xmlns="http://www.eprosima.com">
  <participant profile_name="swarm_tasks_participant" is_default_profile="true">
    <rtps>
      <!-- Receive by UDP only. When a process is killed, its peers on the same computer may keep
           writing to its shared memory. The next process to take its port then receives nothing
           from those peers. -->
      <defaultUnicastLocatorList><locator><udpv4/></locator></defaultUnicastLocatorList>
    </rtps>
  </participant>
</profiles>
