# Find Cyclone DDS 0.10 by its files, since the copy in Unitree's SDK has no CMake package.
# It sets go2_dds_library and go2_dds_includes, or go2_dds_problem.
#
# A named CYCLONEDDS_HOME is the only place that is tried. Otherwise the first 0.10 is taken, and so not Foxy's own 0.7.
set(CYCLONEDDS_HOME "$ENV{CYCLONEDDS_HOME}" CACHE PATH "Cyclone DDS 0.10's prefix, or the folder of unitree_sdk2")

if(CYCLONEDDS_HOME)
  set(prefixes ${CYCLONEDDS_HOME} ${CYCLONEDDS_HOME}/thirdparty)
else()
  file(TO_CMAKE_PATH "$ENV{CMAKE_PREFIX_PATH}" sourced)
  set(prefixes ${CMAKE_PREFIX_PATH} ${sourced})
  list(APPEND prefixes ${CMAKE_SYSROOT}/usr/local ${CMAKE_SYSROOT}/opt/unitree_robotics ${CMAKE_SYSROOT}/usr)
endif()

set(others "")
foreach(prefix IN LISTS prefixes)
  set(headers "${prefix}/include")
  if(EXISTS "${headers}/CycloneDDS/dds/version.h")  # Where ROS 2 puts them, as in Jazzy.
    set(headers "${headers}/CycloneDDS")
  endif()
  if(go2_dds_library OR NOT EXISTS "${headers}/dds/version.h")
    continue()
  endif()
  file(STRINGS "${headers}/dds/version.h" version REGEX "define DDS_VERSION \"")
  string(REGEX MATCH "[0-9.]+" version "${version}")
  if(NOT version MATCHES "^0\\.10\\.")
    string(APPEND others " The one in ${prefix} is ${version}.")
    continue()
  endif()
  foreach(folder lib64 lib lib/${go2_processor}-linux-gnu lib/${go2_processor})
    if(EXISTS "${prefix}/${folder}/libddsc.so")
      set(go2_dds_library "${prefix}/${folder}/libddsc.so")
    endif()
  endforeach()
  if(NOT go2_dds_library)
    string(APPEND others " The one in ${prefix} has no libddsc.so for ${go2_processor}.")
  endif()
  set(go2_dds_includes "${headers}")
  if(EXISTS "${prefix}/include/${go2_processor}-linux-gnu/dds")  # Where Debian puts features.h.
    list(APPEND go2_dds_includes "${prefix}/include/${go2_processor}-linux-gnu")
  endif()
endforeach()

if(NOT go2_dds_library)
  string(REPLACE ";" ", " places "${prefixes}")
  set(go2_dds_problem "Cyclone DDS 0.10 was not found in ${places}.${others} Set CYCLONEDDS_HOME to its prefix, or to \
the folder of unitree_sdk2.")
endif()
