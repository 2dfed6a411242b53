project(
  'approxnorm',
  meson_version: '>=1.3',
  default_options: ['cpp_std=c++17', 'buildtype=release', 'warning_level=2'],
)

py = import('python').find_installation(pure: false)

# Without a compiler, Python's headers or a vector unit, the package runs on its portable code.
kernel = get_option('kernel').require(
  host_machine.cpu_family() in ['x86_64', 'aarch64'],
  error_message: 'the kernel is written for x86-64 and 64-bit Arm',
)
if add_languages('cpp', required: kernel, native: false) and meson.get_compiler('cpp').has_header(
  'Python.h',
  dependencies: py.dependency(required: kernel),
  required: kernel,
)
  subdir('src/approxnorm/_kernel')
else
  warning('Building without the vector kernel: it needs a C++17 compiler and the Python headers.')
endif

install_subdir(
  'src/approxnorm',
  install_dir: py.get_install_dir(),
  # `integrations` here is only a link, for type checkers.
  exclude_directories: ['_kernel', 'integrations', '__pycache__'],
  exclude_files: ['integrations'],
  install_tag: 'python-runtime',
)
install_subdir(
  'integrations',
  install_dir: py.get_install_dir() / 'approxnorm',
  exclude_directories: ['__pycache__'],
  install_tag: 'python-runtime',
)
