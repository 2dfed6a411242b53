#!/usr/bin/env bash
# Prints the path of a Python of the given version, such as 3.13, or 3.14t for a free-threaded one.
# Takes conda-forge's if there is none.
set -euo pipefail

version=$1
own=$(cd "$(dirname "$0")/.." && pwd)/build/python-$version
for python in "python$version" "$own/bin/python" "${PYENV_ROOT:-$HOME/.pyenv}/versions/$version".*/bin/python; do
  "$python" -c 'import ensurepip, sys; print(sys.executable)' 2>/dev/null && exit 0
done
if ! command -v micromamba >/dev/null; then
  echo "Python $version was not found. Install it, or install micromamba, which can fetch it." >&2
  exit 1
fi
package=python=$version
[[ $version == *t ]] && package=python-freethreading=${version%t}
micromamba create --quiet --yes --prefix "$own" --channel conda-forge "$package" >&2
echo "$own/bin/python"
