# The harness comes first, because other folders use it.
carhost_add_folders(system)
file(GLOB others CONFIGURE_DEPENDS */CMakeLists.txt)
list(FILTER others EXCLUDE REGEX "/system/CMakeLists.txt$")
foreach(list IN LISTS others)
  cmake_path(GET list PARENT_PATH folder)
  add_subdirectory("${folder}")
endforeach()
