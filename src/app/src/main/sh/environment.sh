# shellcheck shell=bash
# Finds a JDK 25 and the TornadoVM SDK. Sourced by the launchers and by tests/run.

die() {
  printf 'treewy: %s\n' "$1" >&2
  exit 2
}

is_jdk25() {
  [[ -x $1/bin/$2 && -r $1/release ]] && grep -q '^JAVA_VERSION="25[."]' "$1/release"
}

# Exports JAVA_HOME. The argument is the tool that it must hold: java to run, javac to build.
find_jdk() {
  local home on_path
  on_path=$(readlink -f "$(command -v java)" 2>/dev/null) || true
  for home in "${JAVA_HOME:-}" "${on_path%/bin/java}" \
    "${SDKMAN_DIR:-${HOME:-}/.sdkman}"/candidates/java/* "${HOME:-}"/.jdks/* /usr/lib/jvm/* /usr/java/* /opt/java/* \
    /Library/Java/JavaVirtualMachines/*/Contents/Home /opt/homebrew/opt/openjdk*/libexec/openjdk.jdk/Contents/Home; do
    if is_jdk25 "$home" "$1"; then
      export JAVA_HOME=$home
      return
    fi
  done
  die "no JDK 25 found; install one (sdk install java 25-tem, or from https://adoptium.net) or point JAVA_HOME at it"
}

cache_folder() {
  echo "${TREEWY_CACHE:-${XDG_CACHE_HOME:-${HOME:-}/.cache}/treewy}"
}

# Exports TORNADOVM_HOME if there is an SDK, and unsets it if not. Set it to "none" to ignore an installed SDK.
find_tornado() {
  local home=${TORNADOVM_HOME:-${SDKMAN_DIR:-${HOME:-}/.sdkman}/candidates/tornadovm/current}
  if [[ -d $home/share/java/tornado ]]; then
    export TORNADOVM_HOME=$home
  else
    [[ ${TORNADOVM_HOME:-none} == none ]] || echo "treewy: TORNADOVM_HOME=$home holds no TornadoVM SDK" >&2
    unset TORNADOVM_HOME
  fi
}
