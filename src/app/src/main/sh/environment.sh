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

TESTED_TORNADO=5.2.0-jdk25

# The version that the SDK declares.
tornado_version() {
  sed -n 's/^version=//p' "$TORNADOVM_HOME/etc/tornado.release" 2>/dev/null | grep . || echo unknown
}

# Prints the JVM flags of the SDK. Its own tornado-argfile may be missing, or name the folders of another SDK, so the
# template comes first.
tornado_flags() {
  local file=$TORNADOVM_HOME/tornado-argfile.template flags home=${TORNADOVM_HOME//\\/\\\\}
  [[ -f $file ]] || file=${file%.template}
  [[ -f $file ]] || die "the SDK in $TORNADOVM_HOME has no tornado-argfile.template; run: sdk install tornadovm $TESTED_TORNADO-cuda"
  # ALL-SYSTEM would name the Vector API's module, and the JVM would print a warning before every command's output.
  # The module path starts with the working directory, where any jar would be loaded.
  flags=$(sed 's/ALL-SYSTEM,//; s/^--module-path \.:/--module-path /' "$file")
  home=\"${home//\"/\\\"}\"
  printf '%s\n' "${flags//'${TORNADOVM_HOME}'/"$home"}"
  [[ $flags != *tornado.drivers.cuda* ]] || echo --enable-native-access=tornado.drivers.cuda
}

# Exports TREEWY_TORNADO_ARGFILE, a file of those flags.
write_tornado_argfile() {
  local flags folder
  flags=$(tornado_flags) || exit
  folder=$(cache_folder)
  { mkdir -p "$folder" && [[ -w $folder ]]; } 2>/dev/null || folder=$(mktemp -d)
  export TREEWY_TORNADO_ARGFILE
  TREEWY_TORNADO_ARGFILE=$folder/tornado-argfile-$(cksum <<<"$flags" | cut -d' ' -f1)
  if [[ ! -s $TREEWY_TORNADO_ARGFILE ]]; then
    printf '%s\n' "$flags" >"$TREEWY_TORNADO_ARGFILE.$$"
    mv -f "$TREEWY_TORNADO_ARGFILE.$$" "$TREEWY_TORNADO_ARGFILE"
  fi
}
